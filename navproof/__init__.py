"""Fund attribution, manipulation screening and board reports."""

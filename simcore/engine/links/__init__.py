"""The links as kernels hold them."""

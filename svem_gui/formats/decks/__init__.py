"""The files of finite element programs. Each reader gives a `Model`, and that a surface."""

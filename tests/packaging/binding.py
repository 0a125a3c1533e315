"""Collects a cycle through the shared library, as a foreign-function binding would."""

import ctypes
import sys
from ctypes import byref, c_char_p, c_size_t, c_uint32, c_void_p, sizeof

HEADER_BYTES = 32


class TypeSpec(ctypes.Structure):
    """ftgc_type_spec."""

    _fields_ = [
        ("struct_size", c_size_t), ("name", c_char_p), ("size", c_size_t), ("item_size", c_size_t),
        ("alignment", c_uint32), ("flags", c_uint32),
        ("edge_offsets", ctypes.POINTER(c_size_t)), ("edge_count", c_size_t),
        ("traverse", c_void_p), ("clear", c_void_p), ("finalize", c_void_p),
        ("legacy_finalize", c_void_p), ("destroy", ctypes.CFUNCTYPE(None, c_void_p)),
        ("owner", c_void_p), ("context", c_void_p),
        ("encoding", c_void_p), ("tagged_offsets", c_void_p), ("tagged_count", c_size_t),
        ("item_edge_offsets", c_void_p), ("item_edge_count", c_size_t),
        ("item_tagged_offsets", c_void_p), ("item_tagged_count", c_size_t),
        ("wide_encoding", c_void_p), ("wide_offsets", c_void_p), ("wide_count", c_size_t),
        ("item_wide_offsets", c_void_p), ("item_wide_count", c_size_t),
        ("wide_array_offsets", c_void_p), ("wide_array_count", c_size_t),
    ]


def main(path: str) -> None:
    ftgc = ctypes.CDLL(path)
    for maker in (ftgc.ftgc_runtime_new, ftgc.ftgc_type_new, ftgc.ftgc_new, ftgc.ftgc_newref):
        maker.restype = c_void_p
    ftgc.ftgc_last_error_message.restype = c_char_p

    runtime = c_void_p(ftgc.ftgc_runtime_new(None))
    scope = (c_void_p * 12)()
    assert ftgc.ftgc_attach(scope, runtime) == 0
    assert ftgc.ftgc_new(None) is None
    assert ftgc.ftgc_last_error_message() == b"ftgc_new: type is null"

    destroyed: list[int] = []
    spec = TypeSpec(struct_size=sizeof(TypeSpec), name=b"loop", size=HEADER_BYTES + 8,
                    edge_offsets=(c_size_t * 1)(HEADER_BYTES), edge_count=1,
                    destroy=ctypes.CFUNCTYPE(None, c_void_p)(destroyed.append))
    loop_type = c_void_p(ftgc.ftgc_type_new(byref(spec)))
    loop = ftgc.ftgc_new(loop_type)
    ftgc.ftgc_setref(c_void_p(loop + HEADER_BYTES), c_void_p(ftgc.ftgc_newref(c_void_p(loop))))
    ftgc.ftgc_decref(c_void_p(loop))
    assert not destroyed
    assert ftgc.ftgc_collect(runtime, 2, None) == 0
    assert destroyed == [loop]

    ftgc.ftgc_decref(loop_type)
    assert ftgc.ftgc_end(scope) == 0
    ftgc.ftgc_runtime_free(runtime)


if __name__ == "__main__":
    main(sys.argv[1])

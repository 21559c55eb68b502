saddlenet_module(search PUBLIC saddlenet_iteration saddlenet_integer)
# GCC takes each source of a unity build for a header, and so objects to local types in a coroutine's frame.
target_compile_options(saddlenet_search PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)

// Wider registers do the same operations on more entries at once, and no sum changes its order.
#pragma once

#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define SADDLENET_WIDE_REGISTERS __attribute__((target_clones("avx2", "default")))
#else
#define SADDLENET_WIDE_REGISTERS
#endif

namespace saddlenet {

using Quad = double __attribute__((vector_size(4 * sizeof(double))));

}  // namespace saddlenet

#pragma once

#include <malloc.h>

namespace saddlenet {

/// For a program's main(). With many agents, glibc spends a tenth of the time on merging the small blocks
/// that it has set aside, long after they have left the cache. This has it merge each as it is freed.
inline void tune_heap() {
#ifdef M_MXFAST
  mallopt(M_MXFAST, 0);
#endif
}

/// For a process of thousands of agents, whose rounds touch more small pages than the processor can keep
/// track of. Only its environment can ask for large ones.
inline constexpr const char* kLargeHeapTunables =
    "GLIBC_TUNABLES=glibc.malloc.hugetlb=1:glibc.malloc.top_pad=33554432";

/// Hands the heap's free pages back to the system. It walks the whole heap, so it is for rare moments.
inline void trim_heap() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace saddlenet

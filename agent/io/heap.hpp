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

/// Compiling a model frees more small blocks at once than the 7 of a size that glibc keeps at hand. Only a
/// process's environment can raise that, so the launcher and docker/Dockerfile set this.
inline constexpr const char* kHeapTunables = "GLIBC_TUNABLES=glibc.malloc.tcache_count=200";

/// For a process of thousands of agents, whose rounds touch more small pages than the processor can keep
/// track of.
inline constexpr const char* kLargeHeapTunables = ":glibc.malloc.hugetlb=1:glibc.malloc.top_pad=33554432";

/// Hands the heap's free pages back to the system. It walks the whole heap, so it is for rare moments.
inline void trim_heap() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace saddlenet

// Opening a parallel region takes system calls even for one thread, which small meshes feel.
#ifndef HF_BASE_THREADS_H
#define HF_BASE_THREADS_H

#include <omp.h>

#define HF_PRAGMA(text) _Pragma(#text)

// Makes a call on `count` threads, which share out its `omp for` loops. A single one just makes it,
// unless the library's caller has a team of its own to which those loops would bind.
#define HF_ON_THREADS(count, ...)                                                                  \
  do {                                                                                             \
    if ((count) > 1 || omp_in_parallel()) {                                                        \
      HF_PRAGMA(omp parallel num_threads(count))                                                   \
      __VA_ARGS__;                                                                                 \
    } else {                                                                                       \
      __VA_ARGS__;                                                                                 \
    }                                                                                              \
  } while (0)

#endif

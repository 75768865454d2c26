/* The model's kernels again, for processors with AVX2. See choose_kernels. */
#include "model.h"

#if HAS_WIDE
#define WIDE
#include "lanes.h"

#include "kernels.h"
#endif

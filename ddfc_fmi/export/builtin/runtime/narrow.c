/* The model's kernels, for the vectors that every processor of the platform has. */
#include "model.h"

#undef WIDE
#include "lanes.h"

#include "kernels.h"

#include "flawcast/flawcast.h"

int flawcast_abi_version(void) { return FLAWCAST_ABI_VERSION; }

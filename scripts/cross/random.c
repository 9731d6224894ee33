#include <windows.h>

#include <ntsecapi.h>

BOOL ProcessPrng(void *buffer, SIZE_T length) { return RtlGenRandom(buffer, length); }

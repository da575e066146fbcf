/* All that differs, for us, between DPDK 22.11 and later releases. We avoid the other things that
 * changed: its IPv6 address type and packing macros (see wire.h), control threads, and per-queue
 * statistics. */
#ifndef SF_DATAPLANE_COMPAT_H
#define SF_DATAPLANE_COMPAT_H

#include <rte_version.h>

#if RTE_VERSION >= RTE_VERSION_NUM(23, 3, 0, 0)
#define sf_telemetry_add_count rte_tel_data_add_dict_uint
#else
#define sf_telemetry_add_count rte_tel_data_add_dict_u64
#endif

#endif

/* What a plug-in module's memory says: SFF-8472 for an SFP, and SFF-8636 for a QSFP. Threads: any.
 */
#ifndef SF_CONTROL_DEVICES_MODULE_H
#define SF_CONTROL_DEVICES_MODULE_H

#include <stdint.h>

/* As DPDK and ethtool lay it out: an SFP's diagnostics, at address A2h, begin at byte 256. */
#define SF_MODULE_MEMORY_SIZE 512
#define SF_MODULE_MOST_LANES 4

/* Zeroed if there is none. */
struct sf_module {
    const char *type;
    char vendor[17], part[17], serial[17]; /* printable ASCII */
    unsigned wavelength_nm;                /* 0 for copper */
    unsigned lane_count;                   /* 0 if it measures nothing */
    double temperature_c;
    bool measures_tx;
    double tx_dbm[SF_MODULE_MOST_LANES], rx_dbm[SF_MODULE_MOST_LANES]; /* -40 is no light */
};

enum sf_module_layout {
    SF_SFP,
    SF_SFP_WITH_DIAGNOSTICS,
    SF_QSFP,
};

/* Whether sf_module_decode needs the 8 bytes at this multiple of 8. */
bool sf_module_needs(enum sf_module_layout layout, unsigned offset);

struct sf_module sf_module_decode(enum sf_module_layout layout,
                                  const uint8_t memory[SF_MODULE_MEMORY_SIZE]);

#endif

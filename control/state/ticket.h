/* What must be on the disk before some changes are acknowledged. */
#ifndef SF_CONTROL_STATE_TICKET_H
#define SF_CONTROL_STATE_TICKET_H

#include <stdint.h>

/* All zeros waits for nothing. */
struct sf_ticket {
    uint64_t change; /* how much had been recorded, with the last of them */
};

#endif

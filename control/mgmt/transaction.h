/* One `config` command, from reading the router to changing it: all of the change or none.
 *
 * It is a job of the daemon's, not of a client's, so that nothing can leave it half done.
 *
 * Threads: the control thread. */
#ifndef SF_CONTROL_MGMT_TRANSACTION_H
#define SF_CONTROL_MGMT_TRANSACTION_H

#include "control/mgmt/datastore.h"
#include "control/mgmt/proposal.h"
#include "control/state/batch.h"

/* Where a client's command learns how it went. It starts as zeros. */
struct sf_transaction_result {
    enum sf_progress progress;
    struct sf_error failure;
    struct sf_ticket ticket;
    struct sf_proposal *proposal;       /* once it is done, for the client to print and to end */
    struct sf_transaction *transaction; /* until then */
};

struct sf_transaction_order {
    enum sf_command_id command;
    struct sf_config_source source;
    uint64_t confirm_ns; /* or 0 */
    bool is_forced;      /* it goes ahead whatever the disk does */
};

/* When there is no other. `result` may be NULL. What changes or fails is logged in any case. */
bool sf_transaction_start(struct sf_datastore *store, struct sf_transaction_order order,
                          struct sf_transaction_result *result, struct sf_error *error);

/* The client has gone. */
void sf_transaction_abandon(struct sf_transaction_result *result);

/* Whether changes must wait for it. */
bool sf_transaction_excludes_changes(const struct sf_transaction *transaction);

/* For a stop. The saved state has all of it or none. `transaction` may be NULL. */
void sf_transaction_stop(struct sf_transaction *transaction);

#endif

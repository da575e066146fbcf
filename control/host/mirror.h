/* Keeps a VRF's SF_FROM_KERNEL routes of one family equal to those of one kernel table.
 *
 * Linux's notices name the route that changed, but not the others that share its prefix and metric.
 * So the mirror keeps a note on each name under which Linux may hold more than it shows here. A
 * notice *settles* its name if, with the note, it tells all that is there now. Any other is a hint:
 * it is followed as far as seems safe, and leaves the mirror stale.
 *
 * A stale mirror needs a resync: a dump, then a sweep of the routes that the dump lacked. Notices
 * are applied all the while. Nobody can tell whether a dumped route is older or newer than a
 * notice, so the notice wins: either it settled the name, or another resync is due. The live table
 * changes one route at a time, so a route that is right is never absent.
 *
 * Threads: the control thread. Cost: about one route change a call. */
#ifndef SF_CONTROL_HOST_MIRROR_H
#define SF_CONTROL_HOST_MIRROR_H

#include "control/host/translation.h"
#include "control/router/vrf.h"
#include "control/router/walk.h"

enum sf_resync_stage {
    SF_NOT_RESYNCING,
    SF_DUMPING,
    SF_SWEEPING,
    SF_TIDYING,
};

struct sf_resync {
    enum sf_resync_stage stage;
    unsigned dumps;    /* that have ended */
    bool began_empty;  /* so it finds nothing to sweep, and need not mark what is dumped */
    bool is_disturbed; /* Linux may have skipped a route in the latest */
    bool is_spoiled;   /* something was lost, so what was not seen may yet exist */
    struct sf_names marks;
    struct sf_names notes; /* from this resync alone; they replace the mirror's if all goes well */
    struct sf_route_name last_dumped;
    bool last_was_taken;
    struct sf_walk sweep;
};

struct sf_mirror {
    struct sf_vrf *vrf;
    enum sf_family family;
    bool is_stale;
    bool is_blind;   /* notices were missed, so a name without a note may deserve one */
    bool has_failed; /* a change was not made, for the reason in `error`; it is stale too */
    struct sf_error error;
    struct sf_names notes;
    struct sf_resync resync;
};

/* It starts stale. */
void sf_mirror_init(struct sf_mirror *mirror, struct sf_vrf *vrf, enum sf_family family);

/* Frees what the mirror holds. Its routes stay. Cost: linear in the notes and marks. */
void sf_mirror_release(struct sf_mirror *mirror);

/* `flags` are the message's. */
void sf_mirror_take_addition(struct sf_mirror *mirror, const struct sf_translation *route,
                             unsigned flags);
void sf_mirror_take_deletion(struct sf_mirror *mirror, const struct sf_translation *route);

/* Linux may have deleted routes or changed their paths, of which it sends no notice. */
void sf_mirror_doubt(struct sf_mirror *mirror);

/* Messages have been lost. `cause` is NULL unless something failed. */
void sf_mirror_lose_track(struct sf_mirror *mirror, const struct sf_error *cause);

/* When no notice is waiting, and before the dump is asked for. */
void sf_mirror_begin_resync(struct sf_mirror *mirror);

void sf_mirror_take_dumped(struct sf_mirror *mirror, const struct sf_translation *route,
                           bool ends_datagram);

/* When no notice is waiting. If the stage is still SF_DUMPING, the mirror wants another dump. */
void sf_mirror_end_dump(struct sf_mirror *mirror);

/* Does a little of what follows the dumps. Call it until the stage is SF_NOT_RESYNCING. */
void sf_mirror_finish_resync(struct sf_mirror *mirror);

#endif

#include "control/devices/af_packet.h"

#include <assert.h>
#include <linux/if_packet.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <rte_common.h>

#include "control/devices/pools.h"

#define PAGE_SIZE 4096

static __thread struct sf_packet_sockets *noting;

bool sf_af_packet_fit_ring(struct sf_device_string *device, unsigned *frame_room,
                           struct sf_error *error)
{
    char given[16];
    if (sf_device_argument(device->text, ",framesz=", given, sizeof(given))) {
        unsigned long frame_size = strtoul(given, NULL, 10);
        if (frame_size < *frame_room || frame_size > 32768)
            return sf_fail(error,
                           "framesz must be from %u to 32768 for this MTU; leave it out to "
                           "have it chosen",
                           *frame_room);
        *frame_room = frame_size;
    } else if (*frame_room > SF_STANDARD_FRAME_ROOM) {
        /* The driver takes frames to be contiguous, so a block holds a whole number of them. */
        static_assert(2 * SF_JUMBO_FRAME_ROOM % PAGE_SIZE == 0, "a block is whole pages");
        sf_device_add_argument(device, ",framesz=%d,blocksz=%d", SF_JUMBO_FRAME_ROOM,
                               2 * SF_JUMBO_FRAME_ROOM);
    }
    return true;
}

void sf_af_packet_note_sockets(struct sf_packet_sockets *sockets)
{
    noting = sockets;
}

uint64_t sf_af_packet_take_drops(const struct sf_packet_sockets *sockets)
{
    uint64_t drops = 0;
    for (unsigned i = 0; i < sockets->count; i++) {
        struct tpacket_stats stats;
        socklen_t size = sizeof(stats);
        if (getsockopt(sockets->fds[i], SOL_PACKET, PACKET_STATISTICS, &stats, &size) == 0)
            drops += stats.tp_drops;
    }
    return drops;
}

/* The driver has Linux reassemble IPv4 fragments, into packets too long for its own ring, and
 * spill a flow from one queue to another, out of order. It has no argument for either, and neither
 * can be undone afterwards. So this stands in for libc's function, and takes those two flags out.
 */
int setsockopt(int fd, int level, int optname, const void *optval, socklen_t optlen)
{
    if (noting && level == SOL_PACKET && optname == PACKET_RX_RING &&
        noting->count < RTE_DIM(noting->fds))
        noting->fds[noting->count++] = fd;
    uint32_t fanout;
    if (level == SOL_PACKET && optname == PACKET_FANOUT && optlen == sizeof(fanout)) {
        memcpy(&fanout, optval, sizeof(fanout));
        fanout &= ~((uint32_t)(PACKET_FANOUT_FLAG_DEFRAG | PACKET_FANOUT_FLAG_ROLLOVER) << 16);
        optval = &fanout;
    }
    return (int)syscall(SYS_setsockopt, fd, level, optname, optval, optlen);
}

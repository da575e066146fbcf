#include "control/lacp/lacpdu.h"

enum subtype {
    SUBTYPE_LACP = 1,
    SUBTYPE_MARKER
};

enum marker_type {
    MARKER_QUESTION = 1,
    MARKER_ANSWER
};

/* Where each type-length-value field starts, and its length (IEEE 802.1AX, 6.4.2.3 and 6.5.3.3). */
#define ACTOR_AT 2
#define PARTNER_AT 22
#define COLLECTOR_AT 42
#define END_LENGTH 20
#define COLLECTOR_LENGTH 16
#define MARKER_AT 2
#define MARKER_LENGTH 16

const uint8_t sf_slow_protocols_group[SF_MAC_SIZE] = {0x01, 0x80, 0xc2, 0, 0, 2};

/* A receiver may check the lengths, but not the version or the types (6.4.12). */
bool sf_lacpdu_read(const uint8_t *bytes, size_t size, struct sf_lacpdu *message)
{
    if (size < COLLECTOR_AT || bytes[0] != SUBTYPE_LACP || bytes[ACTOR_AT + 1] != END_LENGTH ||
        bytes[PARTNER_AT + 1] != END_LENGTH)
        return false;
    memcpy(&message->actor, bytes + ACTOR_AT + 2, sizeof(message->actor));
    memcpy(&message->partner, bytes + PARTNER_AT + 2, sizeof(message->partner));
    return true;
}

void sf_lacpdu_write(const struct sf_lacpdu *message, uint8_t bytes[SF_LACPDU_SIZE])
{
    static const uint8_t blank[SF_LACPDU_SIZE] = {
        SUBTYPE_LACP,     1,          [ACTOR_AT] = 1,     END_LENGTH,
        [PARTNER_AT] = 2, END_LENGTH, [COLLECTOR_AT] = 3, COLLECTOR_LENGTH};
    memcpy(bytes, blank, sizeof(blank));
    memcpy(bytes + ACTOR_AT + 2, &message->actor, sizeof(message->actor));
    memcpy(bytes + PARTNER_AT + 2, &message->partner, sizeof(message->partner));
}

bool sf_marker_answer(const uint8_t *bytes, size_t size, uint8_t answer[SF_LACPDU_SIZE])
{
    if (size < MARKER_AT + MARKER_LENGTH || bytes[0] != SUBTYPE_MARKER ||
        bytes[MARKER_AT] != MARKER_QUESTION || bytes[MARKER_AT + 1] != MARKER_LENGTH)
        return false;
    memset(answer, 0, SF_LACPDU_SIZE);
    memcpy(answer, bytes, MARKER_AT + MARKER_LENGTH);
    answer[MARKER_AT] = MARKER_ANSWER;
    return true;
}

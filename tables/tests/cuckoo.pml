/* The cuckoo table's protocol (bucket.h, array.c, cuckoo.c), for Spin. One get of one key runs
 * against every sequence of CHANGES changes. Each statement on a slot is one load or store.
 *
 * WIDE chooses the bucket layout. FLAW names a mistake to make, which Spin must then find. */

#define CHANGES 5
#define GENERATIONS 4

mtype = {
    NONE,
    CLEAR_BEFORE_COPY, NO_GRACE_FOR_BACKWARD_MOVE, FILTER_SET_LATE, FILTER_READ_EARLY,
    PUBLISH_BEFORE_COPY, NO_GRACE_BEFORE_FREE,
    FULL_BEFORE_FILLED, NO_SECOND_LOOK_AT_GENERATION, NO_GRACE_FOR_GENERATION, TORN_SLOT_ENDS_SEARCH
};

/* The watched key is (1, 1). The others are (1, 0) and (0, 1), whose halves can spell it. */
#define ABSENT 0
#define FOREIGN 3 /* the others' value; the watched key's is 1 or 2 */

/* Slots 0 and 1 are the watched key's first bucket, and slot 2 its second. */
#define SECOND 2
#define NOWHERE 3

typedef Slot { bit high, low; byte value, generation };
typedef Array { Slot slots[3]; bit spilled, freed };

Array arrays[2];
bit published;

#define READ(s) arrays[seen].slots[s]
#define OWN(s) arrays[own].slots[s]
#define FULL(generation) ((generation) % 2 == 1)

/* Sets of values: those that the key may have now, and those that it has had during the get. */
byte possible = 1 << ABSENT, allowed;
bit reading;

active proctype reader()
{
    bit seen, high, low, spilled;
    byte before[3], s, last = 1, value, result = ABSENT;

    atomic { reading = 1; allowed = possible };
    seen = published;
    spilled = FLAW == FILTER_READ_EARLY && arrays[seen].spilled;
bucket:
    atomic { before[s] = READ(s).generation; before[last] = READ(last).generation };
    do
    :: s <= last && result == ABSENT ->
#if WIDE
        /* The vector code may read the value first. */
        if
        :: high = READ(s).high; low = READ(s).low; value = READ(s).value
        :: value = READ(s).value; high = READ(s).high; low = READ(s).low
        fi;
        atomic {
            if
            :: high && low && FULL(before[s]) ->
                if
                :: READ(s).generation == before[s] || FLAW == NO_SECOND_LOOK_AT_GENERATION ->
                    result = value
                :: else -> s = (FLAW == TORN_SLOT_ENDS_SEARCH -> last : s)
                fi
            :: else
            fi;
            high = 0; low = 0; value = 0; before[s] = 0; s++
        }
#else
        atomic {
            result = (READ(s).high && READ(s).low && FULL(READ(s).generation) ->
                      READ(s).value : ABSENT);
            before[s] = 0; s++
        }
#endif
    :: else -> break
    od;
    if
    :: result == ABSENT && last != SECOND &&
       (FLAW == FILTER_READ_EARLY -> spilled : arrays[seen].spilled) ->
        last = SECOND; goto bucket
    :: else
    fi;
    atomic {
        assert(!arrays[seen].freed);
        assert(allowed & 1 << result);
        reading = 0; allowed = 0
    }
}

/* There is one get, so a grace period is over unless that get has been running since it began. */
#define OVER(token) (!(token) || !reading)

inline advance(s)
{
    OWN(s).generation = (OWN(s).generation + 1) % (WIDE -> GENERATIONS : 2)
}

inline fill(s, new_high, new_low, new_value)
{
#if WIDE
    /* With so few generations, every fill is one of the two in a circle that are guarded. */
    atomic { OVER(generation_token) || FLAW == NO_GRACE_FOR_GENERATION; generation_token = reading };
    if :: FLAW == FULL_BEFORE_FILLED -> advance(s) :: else fi;
    OWN(s).value = new_value;
    OWN(s).high = new_high;
    OWN(s).low = new_low;
    if :: FLAW != FULL_BEFORE_FILLED -> advance(s) :: else fi
#else
    atomic { OWN(s).value = new_value; OWN(s).high = new_high; OWN(s).low = new_low; advance(s) }
#endif
}

inline begin_change(to)
{
    atomic { value = to; possible = possible | 1 << value; allowed = allowed | reading << value }
}

inline move_forward()
{
    if :: FLAW == CLEAR_BEFORE_COPY -> advance(at) :: else fi;
    fill(SECOND, 1, 1, value);
    if :: FLAW != FILTER_SET_LATE -> arrays[own].spilled = 1 :: else fi;
    if :: FLAW != CLEAR_BEFORE_COPY -> advance(at) :: else fi;
    arrays[own].spilled = 1;
    at = SECOND
}

inline move_backward(to)
{
    fill(to, 1, 1, value);
    !reading || FLAW == NO_GRACE_FOR_BACKWARD_MOVE;
    advance(SECOND);
    arrays[own].spilled = 0;
    at = to
}

inline resize()
{
    own = 1;
    generation_token = 0;
    published = FLAW == PUBLISH_BEFORE_COPY;
    if :: at != NOWHERE -> at = 0; fill(at, 1, 1, value) :: else fi;
    published = 1;
    atomic { free_token = reading; retired = 1 }
}

active proctype writer()
{
    bit own, generation_token, free_token, retired;
    byte at = NOWHERE, value = ABSENT, s, changes;

    do
    :: changes < CHANGES ->
        atomic { changes++; if :: s = 0 :: s = 1 :: s = SECOND fi };
        if
        :: at == NOWHERE && !FULL(OWN(s).generation) ->
            begin_change(1);
            fill(s, 1, 1, value);
            arrays[own].spilled = s == SECOND;
            at = s
        :: at == s -> begin_change(3 - value); OWN(s).value = value
        :: at == s -> begin_change(ABSENT); advance(s); arrays[own].spilled = 0; at = NOWHERE
        :: at < SECOND && s == SECOND && !FULL(OWN(s).generation) -> move_forward()
        :: at == SECOND && s < SECOND && !FULL(OWN(s).generation) -> move_backward(s)
        :: s != 1 && !FULL(OWN(s).generation) -> fill(s, 1, 0, FOREIGN)
        :: s != 1 && !FULL(OWN(s).generation) -> fill(s, 0, 1, FOREIGN)
        :: at != s && FULL(OWN(s).generation) -> advance(s)
        :: s == 0 && own == 0 -> resize()
        :: retired && (OVER(free_token) || FLAW == NO_GRACE_BEFORE_FREE) -> arrays[0].freed = 1
        :: else
        fi;
        atomic { possible = 1 << value; s = 0 }
    :: else -> break
    od
}

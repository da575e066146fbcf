/* How fast a link runs. */
#ifndef SF_CONTROL_DEVICES_LINK_SPEED_H
#define SF_CONTROL_DEVICES_LINK_SPEED_H

struct sf_link_speed {
    unsigned mbps; /* 0 if the link is down, or its speed is not known */
    bool is_half_duplex;
};

static inline bool sf_same_speed(struct sf_link_speed a, struct sf_link_speed b)
{
    return a.mbps == b.mbps && a.is_half_duplex == b.is_half_duplex;
}

#endif

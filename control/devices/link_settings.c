#include "control/devices/link_settings.h"

#include <stdlib.h>

static const char *const speed_words[] = {SF_SPEED_WORDS};
static const char *const fec_words[] = {SF_FEC_WORDS};
static const uint32_t fec_bits[RTE_DIM(fec_words)] = {
    RTE_ETH_FEC_MODE_CAPA_MASK(AUTO), RTE_ETH_FEC_MODE_CAPA_MASK(NOFEC),
    RTE_ETH_FEC_MODE_CAPA_MASK(RS), RTE_ETH_FEC_MODE_CAPA_MASK(BASER)};

struct word_list {
    char text[128];
};

static void add_word(struct word_list *list, const char *word)
{
    size_t used = strlen(list->text);
    snprintf(list->text + used, sizeof(list->text) - used, "%s%s", used ? ", " : "", word);
}

static unsigned mbps_of(unsigned speed)
{
    char *unit;
    double number = strtod(speed_words[speed], &unit);
    return (unsigned)(*unit == 'g' ? 1000 * number : number);
}

static uint32_t bit_of(unsigned speed)
{
    return rte_eth_speed_bitflag(mbps_of(speed), RTE_ETH_LINK_FULL_DUPLEX);
}

unsigned sf_link_speed_mbps(const struct sf_link_settings *settings)
{
    return mbps_of(settings->speed);
}

/* From 1 to 5 Gb/s, copper cannot do without negotiation, so the one speed is offered. e1000 and
 * igb would run a forced 1 Gb/s at 10 Mb/s. */
uint32_t sf_link_speed_bits(const struct sf_link_settings *settings)
{
    unsigned mbps = mbps_of(settings->speed);
    bool negotiates = mbps >= RTE_ETH_SPEED_NUM_1G && mbps <= RTE_ETH_SPEED_NUM_5G;
    return mbps ? bit_of(settings->speed) | (negotiates ? 0 : RTE_ETH_LINK_SPEED_FIXED)
                : RTE_ETH_LINK_SPEED_AUTONEG;
}

static void read_fec_modes(uint16_t ethdev, struct sf_link_limits *limits)
{
    struct rte_eth_fec_capa by_speed[32] = {0};
    int count = rte_eth_fec_get_capability(ethdev, by_speed, RTE_DIM(by_speed));
    limits->has_fec = count != -ENOTSUP;
    for (size_t i = 0; i < RTE_DIM(by_speed); i++)
        limits->fec_modes |= by_speed[i].capa;
}

void sf_link_limits_read(const struct sf_probed *probed, struct sf_link_limits *limits)
{
    struct rte_eth_dev_info info;
    *limits = (struct sf_link_limits){0};
    if (rte_eth_dev_info_get(probed->ethdev, &info) != 0)
        return;
    snprintf(limits->driver, sizeof(limits->driver), "%s", info.driver_name);
    if (probed->kernel_index || info.if_index)
        if_indextoname(probed->kernel_index ? probed->kernel_index : info.if_index,
                       limits->interface);
    limits->speeds = probed->habits & SF_IGNORES_SPEED ? 0 : info.speed_capa;
    if (probed->habits & SF_UNDERSTATES_SPEEDS && limits->speeds & RTE_ETH_LINK_SPEED_25G)
        limits->speeds |= RTE_ETH_LINK_SPEED_1G | RTE_ETH_LINK_SPEED_10G;
    limits->has_rings = !(probed->habits & SF_IGNORES_RING_SIZES);
    limits->rx_ring = info.rx_desc_lim;
    limits->tx_ring = info.tx_desc_lim;
    limits->has_pause =
        rte_eth_dev_flow_ctrl_get(probed->ethdev, &(struct rte_eth_fc_conf){0}) != -ENOTSUP;
    read_fec_modes(probed->ethdev, limits);
}

static bool cannot_set(const struct sf_link_limits *limits, const char *setting,
                       const char *ethtool_option, struct sf_error *error)
{
    if (*limits->interface)
        return sf_fail(error, "%s cannot set %s; say `%s auto`, and use `ethtool %s %s`",
                       limits->driver, setting, setting, ethtool_option, limits->interface);
    return sf_fail(error, "%s cannot set %s; it supports only `%s auto`", limits->driver, setting,
                   setting);
}

static bool check_speed(unsigned speed, const struct sf_link_limits *limits, struct sf_error *error)
{
    if (!speed || limits->speeds & bit_of(speed))
        return true;
    struct word_list others = {""};
    for (unsigned i = 1; i < RTE_DIM(speed_words); i++)
        if (limits->speeds & bit_of(i))
            add_word(&others, speed_words[i]);
    if (!*others.text)
        return cannot_set(limits, "speed", "-s", error);
    return sf_fail(error, "the device has no speed %s; it supports auto, %s", speed_words[speed],
                   others.text);
}

static bool check_ring(unsigned size, const char *setting, const struct rte_eth_desc_lim *ring,
                       const struct sf_link_limits *limits, struct sf_error *error)
{
    if (size && !limits->has_rings)
        return cannot_set(limits, setting, "-G", error);
    unsigned most = ring->nb_max ? ring->nb_max : UINT16_MAX, step = RTE_MAX(ring->nb_align, 1);
    return !size || (size >= ring->nb_min && size <= most && size % step == 0) ||
           sf_fail(error, "the device has no %s of %u; it supports from %u to %u, in steps of %u",
                   setting, size, ring->nb_min, most, step);
}

/* ice lists fewer FEC modes than it takes, so a mode is refused only once it has been tried. */
bool sf_link_settings_check(const struct sf_link_settings *settings,
                            const struct sf_link_limits *limits, struct sf_error *error)
{
    return check_speed(settings->speed, limits, error) &&
           (!settings->fec || limits->has_fec || cannot_set(limits, "fec", "--set-fec", error)) &&
           (!settings->pause || limits->has_pause || cannot_set(limits, "pause", "-A", error)) &&
           check_ring(settings->rx_ring, "rx-ring", &limits->rx_ring, limits, error) &&
           check_ring(settings->tx_ring, "tx-ring", &limits->tx_ring, limits, error);
}

static int set_fec(unsigned fec, const struct sf_link_limits *limits, uint16_t ethdev,
                   struct sf_link_changes *changes, struct sf_error *error)
{
    int result = rte_eth_fec_set(ethdev, fec_bits[fec]);
    changes->fec = result == 0;
    if (result == 0)
        return 0;
    struct word_list others = {"auto"};
    for (unsigned i = 1; i < RTE_DIM(fec_words); i++)
        if (i != fec && limits->fec_modes & fec_bits[i])
            add_word(&others, fec_words[i]);
    sf_error_set(error, "the device refused fec %s (%s); it supports %s", fec_words[fec],
                 rte_strerror(-result), others.text);
    return result;
}

static int set_pause(enum sf_pause pause, uint16_t ethdev, struct sf_link_changes *changes,
                     struct sf_error *error)
{
    int result = rte_eth_dev_flow_ctrl_get(ethdev, &changes->pause_before);
    struct rte_eth_fc_conf wanted = changes->pause_before; /* for its thresholds */
    wanted.mode = pause == SF_PAUSE_ON ? RTE_ETH_FC_FULL : RTE_ETH_FC_NONE;
    if (result == 0)
        result = rte_eth_dev_flow_ctrl_set(ethdev, &wanted);
    changes->pause = result == 0;
    if (result != 0)
        sf_error_set(error, "the device refused pause %s (%s); say `pause auto`",
                     pause == SF_PAUSE_ON ? "on" : "off", rte_strerror(-result));
    return result;
}

enum sf_open_result sf_link_settings_apply(const struct sf_link_settings *settings,
                                           const struct sf_link_limits *limits, uint16_t ethdev,
                                           struct sf_link_changes *changes, struct sf_error *error)
{
    int result = settings->fec ? set_fec(settings->fec, limits, ethdev, changes, error) : 0;
    if (result == 0 && settings->pause)
        result = set_pause(settings->pause, ethdev, changes, error);
    if (result == 0)
        return SF_OPENED;
    return result == -EINVAL || result == -ENOTSUP ? SF_MISTAKEN : SF_DRIVER_FAILED;
}

void sf_link_settings_undo(uint16_t ethdev, struct sf_link_changes *changes)
{
    if (changes->fec)
        rte_eth_fec_set(ethdev, RTE_ETH_FEC_MODE_CAPA_MASK(AUTO));
    if (changes->pause)
        rte_eth_dev_flow_ctrl_set(ethdev, &changes->pause_before);
    *changes = (struct sf_link_changes){0};
}

const char *sf_link_active_fec(uint16_t ethdev)
{
    uint32_t bits = 0;
    if (rte_eth_fec_get(ethdev, &bits) != 0)
        return NULL;
    for (unsigned i = 1; i < RTE_DIM(fec_words); i++)
        if (bits == fec_bits[i])
            return fec_words[i];
    return NULL;
}

const char *sf_link_active_pause(uint16_t ethdev)
{
    static const char *const words[] = {[RTE_ETH_FC_NONE] = "off",
                                        [RTE_ETH_FC_RX_PAUSE] = "rx",
                                        [RTE_ETH_FC_TX_PAUSE] = "tx",
                                        [RTE_ETH_FC_FULL] = "on"};
    struct rte_eth_fc_conf conf = {0};
    return rte_eth_dev_flow_ctrl_get(ethdev, &conf) == 0 && conf.mode < RTE_DIM(words)
               ? words[conf.mode]
               : NULL;
}

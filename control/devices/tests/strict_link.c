/* The mock's FEC, pause frames and plug-in module. */
#include "control/devices/tests/strict.h"

#define FEC(mode) RTE_ETH_FEC_MODE_CAPA_MASK(mode)

int rte_eth_fec_get_capability(uint16_t port_id, struct rte_eth_fec_capa *speed_fec_capa,
                               unsigned num)
{
    struct strict_nic *nic = strict_call(port_id);
    strict_insist(num >= 2, "there is room for each speed's modes");
    if (!nic->habits.has_fec)
        return strict_unlock(nic, -ENOTSUP);
    speed_fec_capa[0] = (struct rte_eth_fec_capa){10000, FEC(AUTO) | FEC(NOFEC)};
    speed_fec_capa[1] = (struct rte_eth_fec_capa){25000, FEC(AUTO) | FEC(NOFEC) | FEC(RS)};
    return strict_unlock(nic, 2);
}

int rte_eth_fec_set(uint16_t port_id, uint32_t fec_capa)
{
    struct strict_nic *nic = strict_call(port_id);
    if (!nic->habits.has_fec || fec_capa == FEC(BASER))
        return strict_unlock(nic, nic->habits.has_fec ? -EINVAL : -ENOTSUP);
    nic->fec = fec_capa == FEC(AUTO) ? 0 : fec_capa;
    return strict_unlock(nic, 0);
}

int rte_eth_fec_get(uint16_t port_id, uint32_t *fec_capa)
{
    struct strict_nic *nic = strict_call(port_id);
    *fec_capa = nic->fec ? nic->fec : FEC(RS);
    return strict_unlock(nic, nic->habits.has_fec ? 0 : -ENOTSUP);
}

int rte_eth_dev_flow_ctrl_get(uint16_t port_id, struct rte_eth_fc_conf *fc_conf)
{
    struct strict_nic *nic = strict_call(port_id);
    *fc_conf = (struct rte_eth_fc_conf){.high_water = 128, .low_water = 64, .mode = nic->pause};
    return strict_unlock(nic, nic->habits.has_pause ? 0 : -ENOTSUP);
}

int rte_eth_dev_flow_ctrl_set(uint16_t port_id, struct rte_eth_fc_conf *fc_conf)
{
    struct strict_nic *nic = strict_call(port_id);
    if (!nic->habits.has_pause || fc_conf->high_water <= fc_conf->low_water)
        return strict_unlock(nic, nic->habits.has_pause ? -EINVAL : -ENOTSUP);
    nic->pause = fc_conf->mode;
    return strict_unlock(nic, 0);
}

int rte_eth_dev_get_module_info(uint16_t port_id, struct rte_eth_dev_module_info *modinfo)
{
    struct strict_nic *nic = strict_call(port_id);
    modinfo->eeprom_len = nic->module_size;
    modinfo->type = nic->module[0] != 3                               ? RTE_ETH_MODULE_SFF_8636
                    : nic->module_size == RTE_ETH_MODULE_SFF_8472_LEN ? RTE_ETH_MODULE_SFF_8472
                                                                      : RTE_ETH_MODULE_SFF_8079;
    return strict_unlock(nic, nic->module_size ? 0 : -EIO);
}

int rte_eth_dev_get_module_eeprom(uint16_t port_id, struct rte_dev_eeprom_info *info)
{
    struct strict_nic *nic = strict_call(port_id);
    strict_insist(info->length == 8, "a module is read in whole blocks, and briefly");
    if (info->offset + info->length > nic->module_size)
        return strict_unlock(nic, -EIO);
    memcpy(info->data, nic->module + info->offset, info->length);
    return strict_unlock(nic, 0);
}

unsigned strict_speed(const struct strict_nic *nic)
{
    static const unsigned speeds[] = {1000, 10000, 25000};
    for (size_t i = 0; i < RTE_DIM(speeds) && !nic->habits.ignores_speed; i++)
        if (nic->conf.link_speeds & rte_eth_speed_bitflag(speeds[i], RTE_ETH_LINK_FULL_DUPLEX))
            return speeds[i];
    return nic->negotiated_mbps;
}

/* What commands can say of devices. */
#ifndef SF_CONTROL_SYNTAX_DEVICES_H
#define SF_CONTROL_SYNTAX_DEVICES_H

#define SF_DEVICE_STRING_SIZE 512
#define SF_MOST_MEMBERS 16 /* of a bond */

enum sf_bond_mode {
    SF_NO_BOND,
    SF_BOND_LACP,
    SF_BOND_ACTIVE_BACKUP,
};

#define SF_SPEED_WORDS                                                                           \
    "auto", "10m", "100m", "1g", "2.5g", "5g", "10g", "20g", "25g", "40g", "50g", "56g", "100g", \
        "200g", "400g"
#define SF_FEC_WORDS "auto", "off", "rs", "baser"

enum sf_pause {
    SF_PAUSE_AUTO,
    SF_PAUSE_ON,
    SF_PAUSE_OFF,
};

/* Zero is auto. */
struct sf_link_settings {
    unsigned speed, fec; /* places in the lists of words above */
    enum sf_pause pause;
    unsigned rx_ring, tx_ring;
};

#endif

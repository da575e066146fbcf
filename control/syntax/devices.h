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

#endif

#include "control/devices/module.h"

#include <math.h>
#include <string.h>

#define TEXT_SIZE 16

enum {
    SFP_CABLE = 8,
    SFP_VENDOR = 20,
    SFP_PART = 40,
    SFP_WAVELENGTH = 60,
    SFP_SERIAL = 68,
    SFP_MONITORING = 92,
    SFP_RX_POLYNOMIAL = 256 + 56, /* five floats, the fourth power's first */
    SFP_TX_SLOPE = 256 + 80,      /* each slope is followed by its offset */
    SFP_TEMPERATURE_SLOPE = 256 + 84,
    SFP_TEMPERATURE = 256 + 96,
    SFP_TX_POWER = 256 + 102,
    SFP_RX_POWER = 256 + 104,

    SFP_IS_CABLE = 0x0c, /* passive or active */
    SFP_MONITORS = 0x40,
    SFP_CALIBRATED_EXTERNALLY = 0x10,
};

enum {
    QSFP_TEMPERATURE = 22,
    QSFP_RX_POWER = 34,
    QSFP_TX_POWER = 50,
    QSFP_IDENTIFIER = 128,
    QSFP_TECHNOLOGY = 147,
    QSFP_VENDOR = 148,
    QSFP_PART = 168,
    QSFP_WAVELENGTH = 186,
    QSFP_SERIAL = 196,
    QSFP_MONITORING = 220,

    QSFP_FIRST_COPPER = 0xa0,
    QSFP_MONITORS_TX = 0x04,
};

static bool overlaps(unsigned offset, unsigned first, unsigned last)
{
    return offset + 8 > first && offset <= last;
}

/* A QSFP's bytes 3 to 14 are alarms that a read would clear before the NIC's firmware saw them. */
bool sf_module_needs(enum sf_module_layout layout, unsigned offset)
{
    if (layout == SF_QSFP)
        return overlaps(offset, QSFP_TEMPERATURE, QSFP_TX_POWER + 7) ||
               overlaps(offset, QSFP_IDENTIFIER, QSFP_MONITORING);
    return offset <= SFP_MONITORING || (layout == SF_SFP_WITH_DIAGNOSTICS &&
                                        overlaps(offset, SFP_RX_POLYNOMIAL, SFP_RX_POWER + 1));
}

static unsigned word_at(const uint8_t *bytes)
{
    return bytes[0] << 8 | bytes[1];
}

static double float_at(const uint8_t *bytes)
{
    uint32_t bits = word_at(bytes) << 16 | word_at(bytes + 2);
    float value;
    memcpy(&value, &bits, sizeof(value));
    return value;
}

static void copy_text(char text[TEXT_SIZE + 1], const uint8_t *bytes)
{
    unsigned length = TEXT_SIZE;
    while (length > 0 && (bytes[length - 1] == ' ' || bytes[length - 1] == '\0'))
        length--;
    for (unsigned i = 0; i < length; i++)
        text[i] = (char)(bytes[i] >= ' ' && bytes[i] <= '~' ? bytes[i] : '?');
}

/* From tenths of a microwatt. A module's own constants may give any number, or none. */
static double dbm_of(double power)
{
    return 10 * log10(power >= 1 ? fmin(power, UINT16_MAX) / 10000 : 0.0001);
}

static double calibrated(double raw, const uint8_t *slope)
{
    return raw * word_at(slope) / 256 + (int16_t)word_at(slope + 2);
}

static void decode_sfp_diagnostics(const uint8_t *memory, struct sf_module *module)
{
    double temperature = (int16_t)word_at(memory + SFP_TEMPERATURE);
    double tx = word_at(memory + SFP_TX_POWER), rx = word_at(memory + SFP_RX_POWER);
    if (memory[SFP_MONITORING] & SFP_CALIBRATED_EXTERNALLY) {
        temperature = calibrated(temperature, memory + SFP_TEMPERATURE_SLOPE);
        tx = calibrated(tx, memory + SFP_TX_SLOPE);
        double raw = rx;
        rx = 0;
        for (size_t i = 0; i < 5; i++)
            rx = rx * raw + float_at(memory + SFP_RX_POLYNOMIAL + 4 * i);
    }
    module->lane_count = 1;
    module->measures_tx = true;
    module->temperature_c = temperature / 256;
    module->tx_dbm[0] = dbm_of(tx);
    module->rx_dbm[0] = dbm_of(rx);
}

static void decode_sfp(const uint8_t *memory, bool has_diagnostics, struct sf_module *module)
{
    module->type = "SFP";
    copy_text(module->vendor, memory + SFP_VENDOR);
    copy_text(module->part, memory + SFP_PART);
    copy_text(module->serial, memory + SFP_SERIAL);
    if (!(memory[SFP_CABLE] & SFP_IS_CABLE))
        module->wavelength_nm = word_at(memory + SFP_WAVELENGTH);
    if (has_diagnostics && memory[SFP_MONITORING] & SFP_MONITORS)
        decode_sfp_diagnostics(memory, module);
}

static void decode_qsfp(const uint8_t *memory, const char *type, struct sf_module *module)
{
    module->type = type;
    copy_text(module->vendor, memory + QSFP_VENDOR);
    copy_text(module->part, memory + QSFP_PART);
    copy_text(module->serial, memory + QSFP_SERIAL);
    if (memory[QSFP_TECHNOLOGY] >= QSFP_FIRST_COPPER)
        return;
    module->wavelength_nm = (word_at(memory + QSFP_WAVELENGTH) + 10) / 20;
    module->lane_count = SF_MODULE_MOST_LANES;
    module->measures_tx = memory[QSFP_MONITORING] & QSFP_MONITORS_TX;
    module->temperature_c = (int16_t)word_at(memory + QSFP_TEMPERATURE) / 256.0;
    for (size_t lane = 0; lane < SF_MODULE_MOST_LANES; lane++) {
        module->tx_dbm[lane] = dbm_of(word_at(memory + QSFP_TX_POWER + 2 * lane));
        module->rx_dbm[lane] = dbm_of(word_at(memory + QSFP_RX_POWER + 2 * lane));
    }
}

/* The identifiers are SFF-8024's. Drivers pass off CMIS modules, such as QSFP-DD, as QSFPs. */
struct sf_module sf_module_decode(enum sf_module_layout layout,
                                  const uint8_t memory[SF_MODULE_MEMORY_SIZE])
{
    struct sf_module module = {.type = "unknown"};
    unsigned identifier = memory[layout == SF_QSFP ? QSFP_IDENTIFIER : 0];
    if (layout != SF_QSFP && (identifier == 0x02 || identifier == 0x03 || identifier == 0x0b))
        decode_sfp(memory, layout == SF_SFP_WITH_DIAGNOSTICS, &module);
    else if (layout == SF_QSFP && (identifier == 0x0c || identifier == 0x0d))
        decode_qsfp(memory, "QSFP+", &module);
    else if (layout == SF_QSFP && identifier == 0x11)
        decode_qsfp(memory, "QSFP28", &module);
    return module;
}

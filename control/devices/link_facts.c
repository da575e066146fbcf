#include "control/devices/link_facts.h"

#include "dataplane/clock.h"

#define BYTES_A_STEP 8 /* ice reads no less */
#define ROUND_NS (5ULL * SF_NS_PER_SECOND)
/* Drivers log each look at an empty cage. */
#define EMPTY_CAGE_NS (30ULL * SF_NS_PER_SECOND)

static void end_without_module(struct sf_link_survey *survey, bool may_come,
                               struct sf_link_facts *facts)
{
    facts->module = (struct sf_module){0};
    *survey =
        (struct sf_link_survey){.due_ns = may_come ? sf_now_ns() + EMPTY_CAGE_NS : UINT64_MAX};
}

static void begin_round(struct sf_link_survey *survey, uint16_t ethdev, bool link_up,
                        struct sf_link_facts *facts)
{
    facts->fec = link_up && facts->limits.has_fec ? sf_link_active_fec(ethdev) : NULL;
    facts->pause = link_up && facts->limits.has_pause ? sf_link_active_pause(ethdev) : NULL;
    struct rte_eth_dev_module_info info = {0};
    int result = rte_eth_dev_get_module_info(ethdev, &info);
    if (result != 0) {
        /* With a link and no module, the port is one of copper. */
        end_without_module(survey, result != -ENOTSUP && (!link_up || facts->module.type), facts);
        return;
    }
    survey->is_reading = true;
    survey->offset = 0;
    survey->layout = info.type == RTE_ETH_MODULE_SFF_8079   ? SF_SFP
                     : info.type == RTE_ETH_MODULE_SFF_8472 ? SF_SFP_WITH_DIAGNOSTICS
                                                            : SF_QSFP;
}

static void read_on(struct sf_link_survey *survey, uint16_t ethdev, struct sf_link_facts *facts)
{
    while (survey->offset < SF_MODULE_MEMORY_SIZE &&
           !sf_module_needs(survey->layout, survey->offset))
        survey->offset += BYTES_A_STEP;
    if (survey->offset == SF_MODULE_MEMORY_SIZE) {
        facts->module = sf_module_decode(survey->layout, survey->memory);
        *survey = (struct sf_link_survey){.due_ns = sf_now_ns() + ROUND_NS};
        return;
    }
    struct rte_dev_eeprom_info part = {
        .data = survey->memory + survey->offset, .offset = survey->offset, .length = BYTES_A_STEP};
    survey->offset += BYTES_A_STEP;
    if (rte_eth_dev_get_module_eeprom(ethdev, &part) != 0)
        end_without_module(survey, true, facts);
}

void sf_link_survey_step(struct sf_link_survey *survey, uint16_t ethdev, bool link_up,
                         struct sf_link_facts *facts)
{
    if (survey->is_reading)
        read_on(survey, ethdev, facts);
    else if (sf_now_ns() >= survey->due_ns)
        begin_round(survey, ethdev, link_up, facts);
}

#include "control/devices/alarms.h"

#include <pthread.h>

#include <rte_dev.h>
#include <rte_ethdev.h>

#include "control/base/error.h"

/* The callbacks are registered once and for all devices, so none can outlive what it points to. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct {
    char name[RTE_DEV_NAME_MAX_LEN];
    enum sf_alarm alarm;
} ethdevs[RTE_MAX_ETHPORTS];

static int hear_driver(uint16_t ethdev, enum rte_eth_event_type event, void *context, void *detail)
{
    (void)context, (void)detail;
    enum sf_alarm alarm = event == RTE_ETH_EVENT_INTR_RESET ? SF_ALARM_RESET : SF_ALARM_REMOVAL;
    pthread_mutex_lock(&lock);
    ethdevs[ethdev].alarm = RTE_MAX(ethdevs[ethdev].alarm, alarm);
    pthread_mutex_unlock(&lock);
    return 0;
}

/* vfio holds up an unplug, or an unbind, until we have let go of the device. */
static void hear_linux(const char *name, enum rte_dev_event_type event, void *context)
{
    (void)context;
    pthread_mutex_lock(&lock);
    for (unsigned i = 0; i < RTE_MAX_ETHPORTS; i++)
        if (event == RTE_DEV_EVENT_REMOVE && strcmp(ethdevs[i].name, name) == 0)
            ethdevs[i].alarm = SF_ALARM_REMOVAL;
    pthread_mutex_unlock(&lock);
}

static void register_callbacks(void)
{
    rte_eth_dev_callback_register(RTE_ETH_ALL, RTE_ETH_EVENT_INTR_RESET, hear_driver, NULL);
    rte_eth_dev_callback_register(RTE_ETH_ALL, RTE_ETH_EVENT_INTR_RMV, hear_driver, NULL);
    rte_eth_dev_callback_register(RTE_ETH_ALL, RTE_ETH_EVENT_RECOVERY_FAILED, hear_driver, NULL);
    rte_dev_event_callback_register(NULL, hear_linux, NULL);
}

void sf_alarms_listen(uint16_t ethdev, const char *name)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, register_callbacks);
    pthread_mutex_lock(&lock);
    snprintf(ethdevs[ethdev].name, sizeof(ethdevs[ethdev].name), "%s", name);
    ethdevs[ethdev].alarm = SF_NO_ALARM;
    pthread_mutex_unlock(&lock);
}

static void monitor_linux(void)
{
    if (rte_dev_hotplug_handle_enable() != 0 || rte_dev_event_monitor_start() != 0)
        sf_log("cannot listen for the removal of NICs on uio; delete a port before unplugging it");
}

void sf_alarms_expect_surprises(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, monitor_linux);
}

enum sf_alarm sf_alarms_take(uint16_t ethdev)
{
    pthread_mutex_lock(&lock);
    enum sf_alarm alarm = ethdevs[ethdev].alarm;
    ethdevs[ethdev].alarm = SF_NO_ALARM;
    pthread_mutex_unlock(&lock);
    return alarm;
}

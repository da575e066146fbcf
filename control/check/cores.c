#include "control/check/cores.h"

#include <string.h>

#include "control/machine/sysfs.h"

#define CPUS "/sys/devices/system/cpu"

static cpu_set_t without(const cpu_set_t *cpus, cpu_set_t others)
{
    CPU_AND(&others, &others, cpus);
    CPU_XOR(&others, &others, cpus);
    return others;
}

static cpu_set_t all_of(const struct sf_plan *plan)
{
    cpu_set_t cpus = plan->worker_cpus;
    CPU_SET(plan->control_cpu, &cpus);
    return cpus;
}

static bool examine_presence(const struct sf_plan *plan, struct sf_checklist *list)
{
    struct sf_finding finding;
    struct sf_sysfs_text online = sf_sysfs_line(CPUS "/online");
    cpu_set_t ours = all_of(plan), missing = without(&ours, sf_cpus_parse(online.text));
    if (*online.text && CPU_COUNT(&missing) > 0) {
        sf_finding_set(&finding, "CPU %s is not among those online, which are %s",
                       sf_cpus_text(&missing).text, online.text);
        sf_finding_advise(&finding, "lscpu --extended --all");
        sf_checklist_add(list, SF_FAULT, "cores", &finding);
        return false;
    }
    if ((unsigned)CPU_COUNT(&ours) > plan->workers) {
        sf_checklist_pass(list, "cores", "the control thread is on CPU %d, and workers on %s",
                          plan->control_cpu, sf_cpus_text(&plan->worker_cpus).text);
        return true;
    }
    sf_finding_set(&finding, "the workers and the control thread must share CPU %s; expect stalls",
                   sf_cpus_text(&ours).text);
    sf_checklist_add(list, SF_WARNING, "cores", &finding);
    return true;
}

static void examine_isolation(const struct sf_plan *plan, struct sf_checklist *list)
{
    const cpu_set_t *workers = &plan->worker_cpus;
    struct sf_sysfs_text isolated = sf_sysfs_line(CPUS "/isolated");
    cpu_set_t shared = without(workers, sf_cpus_parse(isolated.text));
    cpu_set_t ticking = without(workers, sf_cpus_parse(sf_sysfs_line(CPUS "/nohz_full").text));
    struct sf_cpus_text cpus = sf_cpus_text(workers);
    if (CPU_COUNT(&shared) == 0 && CPU_COUNT(&ticking) == 0) {
        sf_checklist_pass(list, "isolation", "Linux keeps its tasks and its tick off CPU %s",
                          cpus.text);
        return;
    }

    struct sf_finding finding;
    if (*isolated.text && CPU_EQUAL(&shared, workers)) {
        sf_finding_set(&finding, "CPU %s is isolated, but the workers are on %s unless you name it",
                       isolated.text, cpus.text);
        sf_finding_advise(&finding,
                          "echo 'SUNFLOWER_OPTIONS=\"-- -l %d,%s\"' >>" SF_SERVICE_OPTIONS,
                          plan->control_cpu, isolated.text);
    } else {
        sf_finding_set(&finding,
                       "Linux runs %s on CPU %s; mend that, name the CPUs with -l, and "
                       "reboot",
                       CPU_COUNT(&shared) ? "other tasks" : "its tick",
                       sf_cpus_text(CPU_COUNT(&shared) ? &shared : &ticking).text);
        sf_finding_advise(&finding,
                          "echo 'GRUB_CMDLINE_LINUX=\"$GRUB_CMDLINE_LINUX isolcpus=%s nohz_full=%s "
                          "rcu_nocbs=%s\"' >/etc/default/grub.d/sunflower-cpus.cfg && update-grub",
                          cpus.text, cpus.text, cpus.text);
    }
    sf_checklist_add(list, SF_WARNING, "isolation", &finding);
}

/* A sibling that is isolated, and not ours, is as good as none. */
static void examine_siblings(const struct sf_plan *plan, struct sf_checklist *list)
{
    cpu_set_t isolated = sf_cpus_parse(sf_sysfs_line(CPUS "/isolated").text), ours = all_of(plan);
    cpu_set_t idle = without(&isolated, ours), busy;
    CPU_ZERO(&busy);
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        if (!CPU_ISSET(cpu, &plan->worker_cpus))
            continue;
        cpu_set_t siblings =
            sf_cpus_parse(sf_sysfs_line(CPUS "/cpu%d/topology/thread_siblings_list", cpu).text);
        CPU_CLR(cpu, &siblings);
        siblings = without(&siblings, idle);
        CPU_OR(&busy, &busy, &siblings);
    }
    if (CPU_COUNT(&busy) == 0) {
        sf_checklist_pass(list, "siblings", "no busy hyperthread shares a worker's core");
        return;
    }

    struct sf_finding finding;
    cpu_set_t others = without(&busy, ours);
    if (CPU_EQUAL(&others, &busy)) {
        sf_finding_set(&finding, "CPU %s shares a core with a worker", sf_cpus_text(&busy).text);
        sf_finding_advise(&finding, "chcpu --disable %s", sf_cpus_text(&busy).text);
    } else {
        sf_finding_set(&finding,
                       "CPU %s shares a core with a worker; name one CPU of each core "
                       "with -l",
                       sf_cpus_text(&busy).text);
        sf_finding_advise(&finding, "lscpu --extended");
    }
    sf_checklist_add(list, SF_WARNING, "siblings", &finding);
}

static void examine_governor(const struct sf_plan *plan, struct sf_checklist *list)
{
    cpu_set_t slow;
    CPU_ZERO(&slow);
    struct sf_sysfs_text other = {""};
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        if (!CPU_ISSET(cpu, &plan->worker_cpus))
            continue;
        struct sf_sysfs_text governor = sf_sysfs_line(CPUS "/cpu%d/cpufreq/scaling_governor", cpu);
        if (*governor.text && strcmp(governor.text, "performance") != 0) {
            CPU_SET(cpu, &slow);
            other = governor;
        }
    }
    if (CPU_COUNT(&slow) == 0) {
        sf_checklist_pass(list, "governor", "Linux does not slow the workers' CPUs down");
        return;
    }
    struct sf_finding finding;
    sf_finding_set(&finding, "CPU %s has the governor %s", sf_cpus_text(&slow).text, other.text);
    sf_finding_advise(&finding, "echo performance | tee " CPUS "/cpu*/cpufreq/scaling_governor");
    sf_checklist_add(list, SF_WARNING, "governor", &finding);
}

void sf_examine_cores(const struct sf_plan *plan, struct sf_checklist *list)
{
    if (!examine_presence(plan, list))
        return;
    examine_isolation(plan, list);
    examine_siblings(plan, list);
    examine_governor(plan, list);
}

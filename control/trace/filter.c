#include "control/trace/filter.h"

#include <pcap/pcap.h>
#include <stdlib.h>

#define LINUX_EXTENSIONS 0xfffff000 /* SKF_AD_OFF: loads from here on are not of the frame */

static bool compile(const char *expression, struct bpf_program *program, struct sf_error *error)
{
    pcap_t *pcap = pcap_open_dead(DLT_EN10MB, SF_SAMPLE_MOST_BYTES);
    if (!pcap)
        return sf_fail_memory(error);
    bool compiled = pcap_compile(pcap, program, expression, true, PCAP_NETMASK_UNKNOWN) == 0 ||
                    sf_fail(error, "filter: %s", pcap_geterr(pcap));
    pcap_close(pcap);
    return compiled;
}

/* The steps that are left after an instruction, given those from each of the later ones. */
static unsigned steps_after(const struct bpf_insn *instruction, const unsigned *from_next)
{
    if (BPF_CLASS(instruction->code) == BPF_RET)
        return 0;
    if (BPF_CLASS(instruction->code) != BPF_JMP)
        return from_next[0];
    if (BPF_OP(instruction->code) == BPF_JA)
        return from_next[instruction->k];
    return RTE_MAX(from_next[instruction->jt], from_next[instruction->jf]);
}

static bool check_instruction(const struct bpf_insn *instruction, struct sf_error *error)
{
    if (instruction->code == (BPF_JMP | BPF_JA) && (int32_t)instruction->k < 0)
        return sf_fail(error, "filter: it loops, as protochain does, so its time has no bound");
    if (BPF_CLASS(instruction->code) == BPF_LD && BPF_MODE(instruction->code) == BPF_ABS &&
        instruction->k >= LINUX_EXTENSIONS)
        return sf_fail(error,
                       "filter: it sees only the frame, so not inbound, outbound or ifindex");
    return true;
}

/* Raises `most_steps` to the longest way through the program. */
static bool measure(const struct bpf_program *program, unsigned *most_steps, struct sf_error *error)
{
    unsigned *steps = calloc(program->bf_len + 1, sizeof(*steps));
    if (!steps)
        return sf_fail_memory(error);
    bool sound = true;
    for (unsigned i = program->bf_len; sound && i-- > 0;)
        if ((sound = check_instruction(&program->bf_insns[i], error)))
            steps[i] = 1 + steps_after(&program->bf_insns[i], steps + i + 1);
    *most_steps = RTE_MAX(*most_steps, steps[0]);
    free(steps);
    return sound && (*most_steps <= SF_MOST_FILTER_STEPS ||
                     sf_fail_as(error, SF_OVER_LIMIT,
                                "filter: it can take %u steps for a packet, and the limit is %d",
                                *most_steps, SF_MOST_FILTER_STEPS));
}

static bool compile_for_tagged(const char *expression, struct bpf_program *program,
                               struct sf_error *error)
{
    char *past_tag;
    if (strstr(expression, "vlan"))
        return compile(expression, program, error);
    if (asprintf(&past_tag, "vlan and (%s)", expression) < 0)
        return sf_fail_memory(error);
    bool compiled = compile(past_tag, program, error);
    free(past_tag);
    return compiled;
}

static bool keep(struct sf_compilation *compilation, const struct bpf_program programs[2],
                 struct sf_error *error)
{
    struct bpf_insn *next = compilation->memory =
        calloc(programs[0].bf_len + programs[1].bf_len, sizeof(*next));
    if (!next)
        return sf_fail_memory(error);
    for (unsigned i = 0; i < 2; i++) {
        compilation->filter.programs[i] = next;
        next = mempcpy(next, programs[i].bf_insns, programs[i].bf_len * sizeof(*next));
    }
    compilation->filter.run = bpf_filter;
    /* So that no worker takes the page fault of the first call. */
    compilation->filter.run(compilation->memory, (const uint8_t *)"", 0, 0);
    return true;
}

static bool run(struct sf_task *task, struct sf_error *error)
{
    struct sf_compilation *compilation = (struct sf_compilation *)task;
    unsigned *most_steps = &compilation->filter.most_steps;
    struct bpf_program programs[2] = {};
    bool done = compile(compilation->expression, &programs[0], error) &&
                measure(&programs[0], most_steps, error) &&
                compile_for_tagged(compilation->expression, &programs[1], error) &&
                measure(&programs[1], most_steps, error) && keep(compilation, programs, error);
    pcap_freecode(&programs[0]);
    pcap_freecode(&programs[1]);
    return done;
}

static void destroy(struct sf_task *task)
{
    free(((struct sf_compilation *)task)->memory);
    free(task);
}

struct sf_compilation *sf_filter_compile(struct sf_jobs *jobs, char *const *words, unsigned count,
                                         struct sf_error *error)
{
    size_t size = 1;
    for (unsigned i = 0; i < count; i++)
        size += strlen(words[i]) + 1;
    struct sf_compilation *compilation = calloc(1, sizeof(*compilation) + size);
    if (!compilation) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    char *end = compilation->expression;
    for (unsigned i = 0; i < count; i++)
        end = stpcpy(stpcpy(end, words[i]), " ");
    compilation->task.run = run;
    compilation->task.destroy = destroy;
    if (sf_task_start(&compilation->task, jobs, error))
        return compilation;
    sf_task_end(&compilation->task);
    return NULL;
}

fuzzers += {'state': {'sources': files('fuzz_state.c'), 'needs': state}}

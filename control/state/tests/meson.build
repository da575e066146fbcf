fuzzers += {'state': {'sources': files('fuzz_state.c') + offline_router, 'needs': state}}

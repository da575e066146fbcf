fuzzers += {'commands': {'sources': files('fuzz_commands.c') + offline_router, 'needs': socket}}

executable('sunflower-faulty', 'faults.c', 'stalls.c',
  dependencies: [cli, cmocka.partial_dependency()],
  link_args: ['-Wl,--wrap=sf_fib_lookup4,--wrap=fdatasync,--wrap=fsync',
    '-Wl,--wrap=sf_pipeline_run,--wrap=sf_interrupts_are_visible,--wrap=sf_churn_catch_up',
    '-Wl,--wrap=sf_window_size,--wrap=sf_capture_read'])

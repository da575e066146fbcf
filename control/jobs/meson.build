jobs_needs = [base, libevent, threads]
jobs = declare_dependency(
  link_with: static_library('jobs', 'feed.c', 'job.c', 'log.c', 'task.c', 'work.c', 'writer.c',
    dependencies: jobs_needs),
  dependencies: jobs_needs)

subdir('tests')

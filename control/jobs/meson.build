jobs_needs = [base, libevent, threads]
jobs = declare_dependency(
  link_with: static_library('jobs', 'feed.c', 'job.c', 'scribe.c', 'thread.c', 'work.c',
    dependencies: jobs_needs),
  dependencies: jobs_needs)

sunflower(1)

# NAME

sunflower - forward packets with DPDK, within a time budget

# SYNOPSIS

*sunflower replay* [_OPTION_...] [_PORT_=]_TRACE_...++
*sunflower lookup* [_OPTION_...] [_ADDRESS_...]++
*sunflower gen* *routes*|*trace* [_OPTION_...]++
*sunflower run* [_OPTION_...] [*--* _EAL ARGUMENTS_]++
*sunflower check* [_OPTION_...] [*--* _EAL ARGUMENTS_]

# DESCRIPTION

*replay*
	Runs captures through the router's workers and judges each packet's time
	against a budget. It needs no root, huge pages or NIC, and sends nothing.

*lookup*
	Prints the port for each address, given as arguments or on stdin.

*gen*
	Makes seeded synthetic routes, or a trace that addresses them. See
	*sunflower gen --help*.

*run*
	Forwards packets on DPDK devices until SIGINT or SIGTERM. *sunflowerctl*(1)
	configures it.

*check*
	Says whether this machine is ready for *run*, and gives the command that mends
	each finding. It changes nothing.

# OPTIONS OF REPLAY AND LOOKUP

*--routes* _FILE_
	Routes: lines such as "10.0.0.0/8 3", the saved table or static routes of
	Linux, FRR, BIRD, Cisco or Junos, a spreadsheet or a BGP dump, compressed or
	not. May be repeated.

*--spread* _N_
	Deals routes that name no port over the ports 0 to _N_-1.

*--config* _FILE_
	A daemon's configuration. No device is opened.

*--vrf* _NAME_
	For *lookup*: the VRF to look in. *replay* uses that of each trace's _PORT_.

# OPTIONS OF REPLAY

*--budget* _TIME_
	The limit for one packet. The default is 25us.

*--strict*
	Fails if any packet is late, even because the host stalled.

*--passes* _N_, *--workers* _N_
	Times to run the trace (5), and worker threads (1).

*--rate* _PPS_|*trace*
	Paces the packets, and reports how long they waited.

*--count-waiting*
	With *--rate*, judges each packet from its scheduled arrival to its departure.

*--find-rate*
	Searches for the highest rate that passes with waiting counted.

*--churn* _N_
	Adds and removes _N_ host routes a second meanwhile.

*--updates* _FILE_
	Applies these route changes along the trace.

*--ignore-checksums*
	Repairs bad IPv4 header checksums, as in a capture made with offload.

*--seed* _N_
	Repeats a run's hash functions and churn.

*--verdicts* _FILE_, *--out* _DIR_
	Writes each packet's verdict, or a capture for each port.

*--report* _FILE_, *--json*
	Writes the report as an HTML page, or prints it as JSON.

# OPTIONS OF RUN

*--config* _FILE_
	Commands to apply at the start.

*--socket* _PATH_
	The control socket. The default is /run/sunflower/control.sock.

*--state* _DIR_
	Saves every change there before acknowledging it.

*--workers* _N_
	Worker threads, on the last CPUs. The default is 1.

*--metrics* [_ADDRESS_:]_PORT_
	Serves Prometheus metrics, on loopback unless told otherwise.

*--follow-kernel* _TABLE_
	Copies the routes of a Linux table: *main*, or a number.

*--neighbor-timeout* _TIME_
	How long a neighbour's answer is believed. The default is 30s.

*--flow-salt* _N_
	Decides which flows share a path of a multipath route. The default differs
	from router to router, and stays the same over a restart.

# OPTIONS OF CHECK

*--config* _FILE_
	Whose ports to check. The default is /etc/sunflower/sunflower.conf.

*--workers* _N_
	As for *run*. The default is what /etc/default/sunflower says.

*--json*
	Prints the findings as JSON.

# EXIT STATUS

0 for success, 1 if the budget was missed or *check* found an error, and 2 for bad
usage or input.

# SEE ALSO

*sunflowerctl*(1), and the manual in share/doc/sunflower under the installation
prefix.

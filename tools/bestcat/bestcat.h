/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
#ifndef BESTCAT_H
#define BESTCAT_H

#include <stdbool.h>
#include <sys/socket.h>

#include <linux/best_netlink.h>

struct options {
	const char *service;
	bool listen, echo, share, show_peer, end_to_end;
	int confidentiality;
	long long wait_ms; /* Negative is for ever. */
	unsigned long count; /* 0 is any number. */
};

/* Prints what failed, the text for @error and the socket's own reason. */
void report(int fd, int error, const char *what);

/* Passes lines and datagrams until it is done. Returns the exit status. */
int relay(int fd, const struct options *options);

#endif

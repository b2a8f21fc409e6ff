/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
#ifndef BEST_SOCKOPT_H
#define BEST_SOCKOPT_H

#include <linux/net.h>

int best_setsockopt(struct socket *sock, int level, int name, sockptr_t value,
		    unsigned int len);
int best_getsockopt(struct socket *sock, int level, int name,
		    char __user *value, int __user *len);
int best_ioctl(struct socket *sock, unsigned int command, unsigned long arg);

#endif

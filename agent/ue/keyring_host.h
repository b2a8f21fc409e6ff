/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Gives the keyring a real BSF, disk and clock, and its UDP port for GPIs. */
#ifndef BEST_UE_KEYRING_HOST_H
#define BEST_UE_KEYRING_HOST_H

#include "base/admin.h"
#include "ue/ue.h"

struct keyring_host;

#ifndef BEST_WITHOUT_GBA

/* Close *@host even after a failure, and before freeing @ue. */
int keyring_host_open(struct keyring_host **host, struct event_base *base,
		      struct ue *ue, struct admin *admin, struct error *err);
void keyring_host_close(struct keyring_host *host);

/* Their argument is the struct ue. */
extern const struct admin_command keyring_commands[];

#else
#define keyring_host_open(...) 0
#define keyring_host_close(host) ((void)(host))
#endif

#endif

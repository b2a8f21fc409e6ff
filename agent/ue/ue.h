/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The UE's state machine. It touches the world only through its runtime and
 * its card, and sets no timer while it is idle.
 */
#ifndef BEST_UE_UE_H
#define BEST_UE_UE_H

#include "kernel/runtime.h"
#include "ue/config.h"

struct ue;
struct usim;

/* Their argument is the struct ue. */
extern const struct kernel_handlers ue_handlers;

/* All three outlast it. @usim is NULL on a device with only a pre-agreed key. */
struct ue *ue_new(const struct runtime *rt, const struct ue_config *config,
		  struct usim *usim);

/* Leaves the kernel's sessions alone. */
void ue_free(struct ue *ue);

/* Takes over a session that the kernel has, or returns a negative errno. */
int ue_adopt(void *ue, struct kernel_session *session);

/*
 * Ends the sessions of any other card than the present one, then calls @done,
 * which may be NULL. Does nothing while an earlier check is under way.
 */
void ue_check_card(struct ue *ue, void (*done)(void *arg), void *arg);

/* Ends the sessions that @config does not allow. */
void ue_reconfigure(struct ue *ue, const struct ue_config *config);

#endif

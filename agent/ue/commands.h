/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What only bestd does on its local socket. */
#ifndef BEST_UE_COMMANDS_H
#define BEST_UE_COMMANDS_H

#include "base/admin.h"

/* Their argument is the struct ue. */
extern const struct admin_command ue_commands[];

#endif

/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What only best-eas does on its local socket. */
#ifndef BEST_EAS_COMMANDS_H
#define BEST_EAS_COMMANDS_H

#include "base/admin.h"

/* Their argument is the struct eas. */
extern const struct admin_command eas_commands[];

#endif

// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* freeDiameter takes its settings only from a file, so it gets one in memory. */
#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/error.h"
#include "diameter/node.h"

#define RECONNECT_DEFAULT 5000
#define WATCHDOG_DEFAULT 30000
#define FD_PATH "/proc/self/fd/%d"

/*
 * When both ends close at once, the library calls this from two threads, and
 * one frees the alert that the other is sending. This takes the place of
 * GnuTLS's function and drops the receiving thread's call: the peer has said
 * goodbye by then, and the other thread closes the connection.
 */
int gnutls_bye(gnutls_session_t session, gnutls_close_request_t how)
{
	typeof(gnutls_bye) *real;

	if (how == GNUTLS_SHUT_RDWR)
		return 0;
	real = dlsym(RTLD_NEXT, "gnutls_bye");
	return real ? real(session, how) : GNUTLS_E_INTERNAL_ERROR;
}

/* Given no group, the library would spend seconds on making a weak one. */
static int write_dh_group(int fd)
{
	gnutls_datum_t pem = {};
	gnutls_dh_params_t params;
	bool ok;

	if (gnutls_dh_params_init(&params))
		return -1;
	ok = !gnutls_dh_params_import_raw(params,
					  &gnutls_ffdhe_2048_group_prime,
					  &gnutls_ffdhe_2048_group_generator) &&
	     !gnutls_dh_params_export2_pkcs3(params, GNUTLS_X509_FMT_PEM,
					     &pem) &&
	     write(fd, pem.data, pem.size) == (ssize_t)pem.size;
	gnutls_free(pem.data);
	gnutls_dh_params_deinit(params);
	return ok ? 0 : -1;
}

static int write_settings(int fd, int dh_fd,
			  const struct diameter_config *config)
{
	/* With one SCTP stream, messages are read in the order of sending. */
	if (dprintf(fd,
		    "Identity = \"%s\"; Realm = \"%s\";\n"
		    "Port = 0; SecPort = 0; SCTP_streams = 1; NoRelay;\n"
		    "AppServThreads = 1; TcTimer = %u; TwTimer = %u;\n",
		    config->identity,
		    config->realm[0] ? config->realm :
				       strchr(config->identity, '.') + 1,
		    (config->reconnect ?: RECONNECT_DEFAULT) / 1000,
		    (config->watchdog ?: WATCHDOG_DEFAULT) / 1000) < 0)
		return -1;
	if (!config->certificate[0])
		return 0;
	if (write_dh_group(dh_fd) ||
	    dprintf(fd,
		    "TLS_Cred = \"%s\", \"%s\"; TLS_CA = \"%s\";\n"
		    "TLS_Prio = \"NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2\";\n"
		    "TLS_DH_File = \"" FD_PATH "\";\n",
		    config->certificate, config->key, config->ca, dh_fd) < 0)
		return -1;
	return 0;
}

static int check_files(const struct diameter_config *config, struct error *err)
{
	const char *paths[] = { config->ca, config->certificate, config->key };

	for (size_t i = 0; i < ARRAY_SIZE(paths); i++) {
		if (paths[i][0] && access(paths[i], R_OK))
			return error_errno(err, "cannot read %s", paths[i]);
	}
	return 0;
}

int startup_configure(const struct diameter_config *config, struct error *err)
{
	static char path[32]; /* The library keeps the pointer. */
	int fd, dh_fd, ret = 0;

	if (check_files(config, err))
		return -1;
	if (hooks_start_logging() || fd_core_initialize() || avp_define_all() ||
	    hooks_register())
		return error_set(err, "cannot start freeDiameter: %s",
				 hooks_first_error());
	fd = memfd_create("diameter", MFD_CLOEXEC);
	dh_fd = memfd_create("dh", MFD_CLOEXEC);
	snprintf(path, sizeof(path), FD_PATH, fd);
	if (fd < 0 || dh_fd < 0 || write_settings(fd, dh_fd, config))
		ret = error_errno(err, "cannot write freeDiameter's settings");
	else if (fd_core_parseconf(path))
		ret = error_set(err, "freeDiameter refuses [diameter]: %s",
				hooks_first_error());
	if (fd >= 0)
		close(fd);
	if (dh_fd >= 0)
		close(dh_fd);
	return ret;
}

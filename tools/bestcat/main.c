// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* bestcat: lines of text over an AF_BEST socket. */
#include <ctype.h>
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/loop.h"
#include "base/util.h"
#include "bestcat.h"

#define FAMILY_FILE "/sys/module/best/parameters/family"
#define DEFAULT_WAIT_MS 1000
#define WAIT_MAX_SECONDS 1e9

static const char help[] =
	"Usage: bestcat [OPTION...] SERVICE\n"
	"       bestcat -l [OPTION...] SERVICE\n"
	"Send each line of input as a datagram, and print each one received.\n"
	"\n"
	"  -w, --wait SECONDS   how long to go on after the end of input\n"
	"                       (default: 1, or with -l for ever)\n"
	"  -n, --count N        end after receiving N datagrams\n"
	"      --confidentiality required|preferred|none\n"
	"                       whether to insist on a cipher (default: required)\n"
	"      --end-to-end     insist on UE-to-EAS mode\n"
	"  -l, --listen         be the server; input goes to the last sender\n"
	"      --echo           with -l, send each datagram back\n"
	"      --show-peer      with -l, put the subscriber and a tab first\n"
	"      --share          with -l, share the service with other servers\n";

enum {
	OPT_CONFIDENTIALITY = 256,
	OPT_ECHO,
	OPT_END_TO_END,
	OPT_SHARE,
	OPT_SHOW_PEER
};

static const struct option long_options[] = {
	{ "confidentiality", required_argument, NULL, OPT_CONFIDENTIALITY },
	{ "count", required_argument, NULL, 'n' },
	{ "echo", no_argument, NULL, OPT_ECHO },
	{ "end-to-end", no_argument, NULL, OPT_END_TO_END },
	{ "help", no_argument, NULL, 'h' },
	{ "listen", no_argument, NULL, 'l' },
	{ "share", no_argument, NULL, OPT_SHARE },
	{ "show-peer", no_argument, NULL, OPT_SHOW_PEER },
	{ "version", no_argument, NULL, 'V' },
	{ "wait", required_argument, NULL, 'w' },
	{}
};

static long long parse_wait(const char *text)
{
	char *end;
	double seconds = strtod(text, &end);

	if (end == text || *end ||
	    !(seconds >= 0 && seconds <= WAIT_MAX_SECONDS))
		errx(EXIT_USAGE, "-w: \"%s\" is not a number of seconds", text);
	return (long long)(seconds * 1000);
}

static unsigned long parse_count(const char *text)
{
	unsigned long count;
	char *end;

	errno = 0;
	count = strtoul(text, &end, 10);
	if (!isdigit((unsigned char)*text) || *end || errno || !count)
		errx(EXIT_USAGE, "-n: \"%s\" is not a number above 0", text);
	return count;
}

static int parse_confidentiality(const char *text)
{
	static const char *const names[] = {
		[BEST_CONFIDENTIALITY_REQUIRED] = "required",
		[BEST_CONFIDENTIALITY_PREFERRED] = "preferred",
		[BEST_CONFIDENTIALITY_NONE] = "none",
	};

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (!strcmp(text, names[i]))
			return (int)i;
	}
	errx(EXIT_USAGE,
	     "unknown confidentiality \"%s\" (known: required preferred none)",
	     text);
}

static void parse_option(struct options *options, int id)
{
	switch (id) {
	case 'l':
		options->listen = true;
		break;
	case 'n':
		options->count = parse_count(optarg);
		break;
	case 'w':
		options->wait_ms = parse_wait(optarg);
		break;
	case OPT_CONFIDENTIALITY:
		options->confidentiality = parse_confidentiality(optarg);
		break;
	case OPT_ECHO:
		options->echo = true;
		break;
	case OPT_END_TO_END:
		options->end_to_end = true;
		break;
	case OPT_SHARE:
		options->share = true;
		break;
	case OPT_SHOW_PEER:
		options->show_peer = true;
		break;
	case 'h':
		fputs(help, stdout);
		exit(EXIT_SUCCESS);
	case 'V':
		puts("bestcat " BEST_VERSION);
		exit(EXIT_SUCCESS);
	default:
		errx(EXIT_USAGE, "try 'bestcat --help'");
	}
}

static void parse_args(struct options *options, int argc, char **argv)
{
	int id;

	*options = (struct options){ .wait_ms = -1, .confidentiality = -1 };
	while ((id = getopt_long(argc, argv, "hln:w:", long_options, NULL)) >=
	       0)
		parse_option(options, id);
	if (argc - optind != 1)
		errx(EXIT_USAGE, "name one service; try 'bestcat --help'");
	options->service = argv[optind];
	if (!*options->service || strlen(options->service) >= BEST_SERVICE_SIZE)
		errx(EXIT_USAGE, "a service's name has 1 to %d octets",
		     BEST_SERVICE_SIZE - 1);
	if (options->listen && options->confidentiality >= 0)
		errx(EXIT_USAGE, "--confidentiality is for clients only");
	if (options->listen && options->end_to_end)
		errx(EXIT_USAGE, "--end-to-end is for clients only");
	if (options->listen)
		return;
	if (options->echo || options->share || options->show_peer)
		errx(EXIT_USAGE, "--echo, --share and --show-peer need -l");
	if (options->wait_ms < 0)
		options->wait_ms = DEFAULT_WAIT_MS;
}

/* A container may have no /sys, and then the usual number is worth a try. */
static int find_family(void)
{
	FILE *file = fopen(FAMILY_FILE, "re");
	char text[16];
	int family = AF_BEST;

	if (!file)
		return family;
	if (fgets(text, sizeof(text), file))
		family = (int)strtol(text, NULL, 10);
	fclose(file);
	return family;
}

static void set_option(int fd, int level, int name, int value)
{
	if (setsockopt(fd, level, name, &value, sizeof(value)))
		err(EXIT_FAILURE, "cannot set a socket option");
}

static int open_socket(const struct options *options)
{
	struct sockaddr_best address = { .sbest_family = find_family() };
	const struct sockaddr *to = (const struct sockaddr *)&address;
	char what[sizeof("cannot connect to ") + BEST_SERVICE_SIZE];
	int fd = socket(address.sbest_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd < 0 && errno == EAFNOSUPPORT)
		errx(EXIT_FAILURE,
		     "the best module is not loaded (try \"modprobe best\")");
	if (fd < 0)
		err(EXIT_FAILURE, "cannot open an AF_BEST socket");
	strcpy(address.sbest_service, options->service);
	snprintf(what, sizeof(what), "cannot %s %s",
		 options->listen ? "bind" : "connect to", options->service);
	if (options->share)
		set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
	if (options->end_to_end)
		set_option(fd, SOL_BEST, BEST_END_TO_END, 1);
	if (options->confidentiality >= 0)
		set_option(fd, SOL_BEST, BEST_CONFIDENTIALITY,
			   options->confidentiality);
	set_option(fd, SOL_BEST, BEST_RECVERR, 1);
	if (options->listen ? bind(fd, to, sizeof(address)) :
			      connect(fd, to, sizeof(address))) {
		report(fd, errno, what);
		exit(EXIT_FAILURE);
	}
	return fd;
}

/* The socket must not take the place of a closed standard descriptor. */
static void fill_standard_descriptors(void)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
		if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDWR) < 0)
			err(EXIT_FAILURE, "/dev/null");
	}
}

int main(int argc, char **argv)
{
	struct options options;

	parse_args(&options, argc, argv);
	fill_standard_descriptors();
	return relay(open_socket(&options), &options);
}

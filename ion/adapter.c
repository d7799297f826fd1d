/*
 * Preloaded into ION's own ipnfw, this is the rest of its node. Whenever ipnfw has emptied its queue and waits
 * for more, the adapter reports where the last bundle went, and queues the next that the harness asks about.
 *
 * The harness writes one command to a line. Times are Unix times in seconds.
 *
 *   time T                                  sets the clock
 *   plan NEIGHBOUR                          adds an egress plan
 *   block NEIGHBOUR 1|0                     blocks or unblocks it
 *   contact FROM TO START END BYTES_PER_S CONFIDENCE    the confidence is in millionths
 *   range FROM TO START END OWLT
 *   unrange FROM TO START                   removes a range that one in the other direction has implied
 *   remove FROM TO START                    a contact and its range
 *   empty                                   clears every backlog
 *   backlog NEIGHBOUR PRIORITY BUNDLES BYTES
 *   bundle DESTINATION SIZE PRIORITY EXPIRY SENDER MAY_RETURN
 *                                           answered by "queued NEIGHBOUR OVERDUE", "limbo" or "abandoned"
 *   sync                                    answered by "done", and sends all the answers so far
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "ipnfw.h"

#include "confinement.h"

#define REGION 1
#define MOST_ARGUMENTS 6
/* Pages are taken only as they are used. */
#define WORKING_MEMORY_BYTES (1UL << 30)
#define HEAP_WORDS (32UL << 20)

static FILE *commands;
static FILE *answers;
static sm_SemId forwarder_semaphore = SM_SEM_NONE;
static Object payload_file;
static Object bundle_in_question;
/* What ION adds to a payload, as it did to the last one. */
static unsigned int header_bytes;

static void require(int holds, const char *what)
{
	if (!holds) {
		writeErrmsgMemos();
		give_up(what);
	}
}

static void log_line(char *text)
{
	fprintf(stderr, "%s\n", text);
}

static void connect_to_harness(void)
{
	const struct sockaddr_un address = {.sun_family = AF_UNIX, .sun_path = "harness"};
	const int stream = socket(AF_UNIX, SOCK_STREAM, 0);

	require(connect(stream, (const struct sockaddr *)&address, sizeof address) == 0, "reach the harness");
	commands = fdopen(stream, "r");
	answers = fdopen(dup(stream), "w");
	require(commands && answers, "talk to the harness");
}

/* What ionadmin and bpadmin would do, but with no daemon. */
__attribute__((constructor)) static void start_node(void)
{
	const char *const number = getenv("DTN_COSIM_ION_NODE");
	IonParms parameters = {.wmSize = WORKING_MEMORY_BYTES, .heapWords = HEAP_WORDS, .configFlags = SDR_IN_DRAM,
			       .heapKey = SM_NO_KEY, .logKey = SM_NO_KEY, .pathName = "."};
	PsmAddress contact;
	VScheme *scheme;
	PsmAddress found;

	require(number != NULL, "tell which node this is");
	const uvast node = strtoull(number, NULL, 10);
	require(ionInitialize(&parameters, node) == 0, "initialise the node");
	setLogger(log_line);
	require(rfx_insert_contact(REGION, MAX_POSIX_TIME, MAX_POSIX_TIME, node, node, 0, 1.0, &contact, 0) == 0,
		"register the node");
	require(bpInit() == 0 && addScheme("ipn", NULL, NULL) == 1, "initialise the Bundle Protocol");
	require(sdr_begin_xn(getIonsdr()), "lock the node");
	findScheme("ipn", &scheme, &found);
	forwarder_semaphore = scheme->semaphore;
	/* Nothing ever reads a payload. */
	payload_file = zco_create_file_ref(getIonsdr(), "/dev/null", NULL, ZcoOutbound);
	require(sdr_end_xn(getIonsdr()) == 0 && payload_file, "refer to a payload");
	connect_to_harness();
}

static char *endpoint(uvast node)
{
	static char text[MAX_EID_LEN];

	snprintf(text, sizeof text, "ipn:%llu.0", (unsigned long long)node);
	return text;
}

static void add_to(Scalar *backlog, uvast bytes)
{
	Scalar more = {.gigs = (signed int)(bytes / ONE_GIG), .units = (signed int)(bytes % ONE_GIG)};

	addToScalar(backlog, &more);
}

/* The harness's priorities above ION's three become ordinals of the highest. */
static void add_backlog(Object plan_object, uvast priority, uvast bytes)
{
	BpPlan plan;

	sdr_stage(getIonsdr(), (char *)&plan, plan_object, sizeof plan);
	if (priority >= BP_EXPEDITED_PRIORITY) {
		add_to(&plan.urgentBacklog, bytes);
		add_to(&plan.ordinals[priority - BP_EXPEDITED_PRIORITY].backlog, bytes);
	} else {
		add_to(priority == BP_STD_PRIORITY ? &plan.stdBacklog : &plan.bulkBacklog, bytes);
	}
	sdr_write(getIonsdr(), plan_object, (char *)&plan, sizeof plan);
}

static void add_waiting_bundles(uvast neighbour, uvast priority, uvast bundles, uvast bytes)
{
	VPlan *plan;
	PsmAddress found;

	findPlan(endpoint(neighbour), &plan, &found);
	if (found && bundles > 0) {
		const uvast each = computeECCC((unsigned int)(header_bytes + bytes / bundles));

		add_backlog(sdr_list_data(getIonsdr(), plan->planElt), priority, bundles * each);
	}
}

static void clear_backlogs(void)
{
	Sdr sdr = getIonsdr();
	BpPlan plan;

	for (Object entry = sdr_list_first(sdr, getBpConstants()->plans); entry; entry = sdr_list_next(sdr, entry)) {
		sdr_stage(sdr, (char *)&plan, sdr_list_data(sdr, entry), sizeof plan);
		plan.bulkBacklog = plan.stdBacklog = plan.urgentBacklog = (Scalar){0, 0};
		memset(plan.ordinals, 0, sizeof plan.ordinals);
		sdr_write(sdr, sdr_list_data(sdr, entry), (char *)&plan, sizeof plan);
	}
}

/* It is held back from destruction, so that it is still there if ipnfw abandons it. */
static void queue_bundle(uvast destination, uvast size, uvast priority, time_t expiry, uvast sender, int may_return)
{
	Sdr sdr = getIonsdr();
	const uvast service_class = priority < BP_EXPEDITED_PRIORITY ? priority : BP_EXPEDITED_PRIORITY;
	BpAncillaryData ancillary = {.ordinal = (unsigned char)(priority - service_class), .doNotFragment = 1};
	/* A negative length takes the space without asking for it. */
	const Object payload = zco_create(sdr, ZcoFileSource, payload_file, 0, -(vast)size, ZcoOutbound);
	char source_text[MAX_EID_LEN];
	MetaEid source;
	VScheme *scheme;
	PsmAddress found;
	Bundle bundle;

	istrcpy(source_text, endpoint(getOwnNodeNbr()), sizeof source_text);
	require(payload != 0 && payload != (Object)ERROR, "make a payload");
	require(parseEidString(source_text, &source, &scheme, &found), "name the node");
	require(bpSend(&source, endpoint(destination), NULL, 1, (int)service_class, NoCustodyRequested, 0, 0, &ancillary,
		       payload, &bundle_in_question, 0) == 1,
		"send a bundle");
	sdr_stage(sdr, (char *)&bundle, bundle_in_question, sizeof bundle);
	bundle.expirationTime = expiry;
	bundle.clDossier.senderNodeNbr = sender;
	bundle.returnToSender = (char)may_return;
	sdr_write(sdr, bundle_in_question, (char *)&bundle, sizeof bundle);
}

/* The harness keeps the bundle. What it has booked of contacts and of the backlog stays. */
static void report_decision(void)
{
	Sdr sdr = getIonsdr();
	Bundle bundle;
	BpEvent overdue = {0};
	BpPlan plan;

	require(sdr_begin_xn(sdr), "lock the node");
	sdr_read(sdr, (char *)&bundle, bundle_in_question, sizeof bundle);
	const Object queue = bundle.planXmitElt ? sdr_list_list(sdr, bundle.planXmitElt) : 0;
	const Object plan_object = queue ? sdr_list_user_data(sdr, queue) : 0;
	if (bundle.overdueElt) {
		sdr_read(sdr, (char *)&overdue, sdr_list_data(sdr, bundle.overdueElt), sizeof overdue);
	}
	require(bpDestroyBundle(bundle_in_question, 2) == 0, "destroy a bundle");
	if (plan_object) {
		sdr_read(sdr, (char *)&plan, plan_object, sizeof plan);
		fprintf(answers, "queued %llu %lld\n", (unsigned long long)plan.neighborNodeNbr, (long long)overdue.time);
		header_bytes = (unsigned int)(guessBundleSize(&bundle) - bundle.payload.length);
		add_backlog(plan_object, bundle.priority + bundle.ordinal, computeECCC(guessBundleSize(&bundle)));
	} else {
		fputs(queue ? "limbo\n" : "abandoned\n", answers);
	}
	require(sdr_end_xn(sdr) == 0, "finish with a bundle");
	bundle_in_question = 0;
}

/* ION drops its routes when the plan has a later time of editing than they have. */
static void edit_plan(const char *command, const uvast *word)
{
	time_t start = (time_t)word[2];
	PsmAddress entry;
	int status;

	advance_clock_slightly();
	if (strcmp(command, "contact") == 0) {
		const float confidence = (float)((double)word[5] / 1e6);

		status = rfx_insert_contact(REGION, start, (time_t)word[3], word[0], word[1], word[4], confidence, &entry, 0);
	} else if (strcmp(command, "range") == 0) {
		status = rfx_insert_range(start, (time_t)word[3], word[0], word[1], (unsigned int)word[4], &entry, 0);
	} else if (strcmp(command, "unrange") == 0) {
		status = rfx_remove_range(&start, word[0], word[1], 0);
	} else {
		require(strcmp(command, "remove") == 0, "understand the harness");
		status = rfx_remove_contact(REGION, &start, word[0], word[1], 0);
		status |= rfx_remove_range(&start, word[0], word[1], 0);
	}
	require(status == 0, "change its contact plan");
	advance_clock_slightly();
}

static void obey(const char *command, const uvast *word)
{
	if (strcmp(command, "time") == 0) {
		set_clock((time_t)word[0]);
	} else if (strcmp(command, "sync") == 0) {
		require(fputs("done\n", answers) >= 0 && fflush(answers) == 0, "answer the harness");
	} else if (strcmp(command, "bundle") == 0) {
		queue_bundle(word[0], word[1], word[2], (time_t)word[3], word[4], word[5] != 0);
	} else if (strcmp(command, "backlog") == 0) {
		add_waiting_bundles(word[0], word[1], word[2], word[3]);
	} else if (strcmp(command, "empty") == 0) {
		clear_backlogs();
	} else if (strcmp(command, "plan") == 0) {
		require(addPlan(endpoint(word[0]), 0) == 1, "add an egress plan");
	} else if (strcmp(command, "block") == 0) {
		require((word[1] ? bpBlockPlan : bpUnblockPlan)(endpoint(word[0])) == 0, "block an egress plan");
	} else {
		edit_plan(command, word);
	}
}

/* Until ipnfw has a bundle to decide on. */
static void serve(void)
{
	char line[256];

	if (bundle_in_question) {
		report_decision();
	}
	while (!bundle_in_question) {
		uvast word[MOST_ARGUMENTS] = {0};
		char *rest;

		if (!fgets(line, sizeof line, commands)) {
			_exit(0);
		}
		const char *const command = strtok_r(line, " \n", &rest);
		for (int position = 0; position < MOST_ARGUMENTS; position++) {
			word[position] = strtoull(rest, &rest, 10);
		}
		require(command && sdr_begin_xn(getIonsdr()), "lock the node");
		obey(command, word);
		require(sdr_end_xn(getIonsdr()) == 0, "carry out a command");
	}
}

static int is_serving;

/* When a contact is overbooked, ipnfw takes bundles out of the queue to route them again. Those that it means are
 * with the harness, so it would find only the bundle in question. */
void removeBundleFromQueue(Bundle *bundle, BpPlan *plan)
{
	if (is_serving) {
		((void (*)(Bundle *, BpPlan *))dlsym(RTLD_NEXT, "removeBundleFromQueue"))(bundle, plan);
	}
}

int bpReforwardBundle(Object bundle)
{
	return is_serving ? ((int (*)(Object))dlsym(RTLD_NEXT, "bpReforwardBundle"))(bundle) : 0;
}

/* ipnfw takes the semaphore of its scheme only when its queue is empty. */
int sm_SemTake(sm_SemId semaphore)
{
	static int (*take)(sm_SemId);

	if (!take) {
		take = (int (*)(sm_SemId))dlsym(RTLD_NEXT, "sm_SemTake");
	}
	if (semaphore == forwarder_semaphore && !is_serving) {
		is_serving = 1;
		serve();
		is_serving = 0;
	}
	return take(semaphore);
}

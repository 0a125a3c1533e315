// Everything that a C++ host needs.
#pragma once

#include <ftgc/callable.h>
#include <ftgc/dict.h>
#include <ftgc/edges.h>
#include <ftgc/error.h>
#include <ftgc/events.h>
#include <ftgc/external_bytes.h>
#include <ftgc/field.h>
#include <ftgc/list.h>
#include <ftgc/locks.h>
#include <ftgc/make.h>
#include <ftgc/object.h>
#include <ftgc/object_state.h>
#include <ftgc/options.h>
#include <ftgc/ref.h>
#include <ftgc/root.h>
#include <ftgc/runtime.h>
#include <ftgc/snapshot.h>
#include <ftgc/stats.h>
#include <ftgc/tail.h>
#include <ftgc/threads.h>
#include <ftgc/trace.h>
#include <ftgc/tuple.h>
#include <ftgc/type.h>
#include <ftgc/weak_ref.h>

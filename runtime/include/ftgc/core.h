/// \file
/// Includes only what it takes to declare collected types, and to make and hold objects.
///
/// It costs little more to compile than `<memory>`, so it suits your own headers. The Runtime, the
/// containers and Function each have a header of their own, and `<ftgc/ftgc.h>` has them all.
#pragma once

#include <ftgc/atomic_field.h>
#include <ftgc/edges.h>
#include <ftgc/field.h>
#include <ftgc/make.h>
#include <ftgc/object.h>
#include <ftgc/object_state.h>
#include <ftgc/ref.h>
#include <ftgc/root.h>
#include <ftgc/weak_ref.h>

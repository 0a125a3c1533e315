# Each source is a correct program. A macro makes one mistake in it, which the compiler must refuse
# with the library's own sentence. A sanitizer changes none of that.
if(FTGC_SANITIZE)
  return()
endif()

add_library(compile-errors-control OBJECT misuse.cpp final_types.cpp members.cpp values.cpp
            weak_dicts.cpp bases.cpp)
target_link_libraries(compile-errors-control PRIVATE ftgc::ftgc)

list(TRANSFORM FTGC_LAYERS REPLACE ".+" "-I${PROJECT_SOURCE_DIR}/\\0/include" OUTPUT_VARIABLE includes)

# Nearly all the time of a refusal would go on the headers. The target above compiles without this.
set(compiler ${CMAKE_CXX_COMPILER} -std=c++20 ${includes})
set(headers ${CMAKE_CURRENT_BINARY_DIR}/headers.h)
file(CONFIGURE OUTPUT ${headers} CONTENT "#include <ftgc/ftgc.h>\n#include <map>\n")
add_custom_command(OUTPUT ${headers}.gch DEPFILE ${headers}.d VERBATIM
  COMMAND ${compiler} -x c++-header ${headers} -o ${headers}.gch -MD -MF ${headers}.d)
add_custom_target(compile-errors-headers ALL DEPENDS ${headers}.gch)

# Chooses the source of the mistakes that follow.
macro(ftgc_mistakes_in name)
  set(compile ${compiler} -fsyntax-only -include ${headers} ${CMAKE_CURRENT_SOURCE_DIR}/${name}.cpp)
  add_test(NAME compile_errors.control_${name} COMMAND ${compile})
endmacro()

function(ftgc_refuses mistake sentence)
  string(TOLOWER ${mistake} name)
  add_test(NAME compile_errors.${name} COMMAND ${compile} -D${mistake} ${ARGN})
  set_tests_properties(compile_errors.${name} PROPERTIES
    PASS_REGULAR_EXPRESSION "error: [^\n]*${sentence}")
endfunction()

ftgc_mistakes_in(misuse)
ftgc_refuses(NOT_AN_OBJECT "ftgc: make needs a type derived from ftgc::Object")
ftgc_refuses(VIRTUAL_BASE "ftgc: the type must derive from ftgc::Object publicly, once, and not")
ftgc_refuses(PRIVATE_BASE "ftgc: the type must derive from ftgc::Object publicly, once, and not")
ftgc_refuses(REPEATED_BASE "ftgc: the type must derive from ftgc::Object publicly, once, and not")
ftgc_refuses(THROWING_DESTRUCTOR "ftgc: the destructor must be public and must not throw")
ftgc_refuses(ALIGNED_TOO_FAR "ftgc: alignment is limited to 1 MiB")
ftgc_refuses(TOO_LARGE "ftgc: a type is limited to 2 GiB")
ftgc_refuses(TAIL_ALIGNED_TOO_FAR "ftgc: give the type at least the alignment of its tail")
ftgc_refuses(REF_AS_EDGE "A Ref or a raw pointer cannot be an edge")
ftgc_refuses(POINTER_VISITED "A Ref or a raw pointer cannot be an edge")
ftgc_refuses(EDGE_LISTED_TWICE "ftgc: Edges lists a member twice")
ftgc_refuses(STATIC_AS_EDGE "ftgc: Edges takes pointers to data members")
ftgc_refuses(EDGES_OF_ANOTHER_TYPE "ftgc: Edges must be ftgc::Edges")
ftgc_refuses(PRIVATE_EDGES "ftgc: Edges must be public")
ftgc_refuses(EDGES_AND_TRAVERSE "ftgc: a type has Edges or traverse, not both")
ftgc_refuses(PRIVATE_TRAVERSE "ftgc: traverse must be public")
ftgc_refuses(FINALIZE_WITH_ARGUMENT "ftgc: finalize must be public, and declared as void finalize")
ftgc_refuses(UNRELATED_CAST "ftgc: static_ref_cast needs related types")
ftgc_refuses(MADE_WITH_NEW "deleted function[^\n]*operator new")

ftgc_mistakes_in(final_types)
foreach(mistake IN ITEMS PRIVATE_EDGES EDGES_OF_PRIVATE_BASE)
  ftgc_refuses(FINAL_${mistake} "ftgc: Edges must be public")
endforeach()
foreach(mistake IN ITEMS PRIVATE_TRAVERSE PRIVATE_TRAVERSE_TEMPLATE PRIVATE_TRAVERSE_OVER_EDGES
                         TRAVERSE_WITH_NO_VISITOR)
  ftgc_refuses(FINAL_${mistake} "ftgc: traverse must be public")
endforeach()
foreach(mistake IN ITEMS PRIVATE_FINALIZE PROTECTED_FINALIZE_OF_BASE OVERLOADED_FINALIZE
                         FINALIZE_WITH_ARGUMENT)
  ftgc_refuses(FINAL_${mistake} "ftgc: finalize must be public")
endforeach()
ftgc_refuses(FINAL_PRIVATE_LEGACY_FINALIZE "ftgc: legacy_finalize must be public")

ftgc_mistakes_in(bases)
foreach(mistake IN ITEMS BASE_TWICE BASE_TWICE_IN_A_MEMBER)
  ftgc_refuses(${mistake} "ftgc: each member in Edges must lie in the type exactly once")
endforeach()
foreach(mistake IN ITEMS ONLY_A_PRIVATE_BASE PRIVATE_OVER_BASES UNTRACEABLE_BASES)
  ftgc_refuses(${mistake} "ftgc: Edges must be public")
endforeach()
ftgc_refuses(MIXIN_BESIDE_TRAVERSE "ftgc: a type has Edges or traverse, not both")
ftgc_refuses(REF_IN_A_BASE "A Ref or a raw pointer cannot be an edge")

ftgc_mistakes_in(members)
function(ftgc_refuses_members sentence)
  foreach(member IN LISTS ARGN)
    ftgc_refuses(${member} ${sentence} -DLISTED_MEMBER=${member}Member)
  endforeach()
endfunction()
ftgc_refuses_members("A Ref or a raw pointer cannot be an edge"
                     NoEdge RefKey RootKey NestedRefKey RefValue OwnedValue Refs TaggedRefs Numbers
                     RefAlternative NestedPointer)
ftgc_refuses_members("ftgc: Edges lists a member twice" NestedTwice)
ftgc_refuses_members("ftgc: Edges cannot take a view" Span HostView Reference)
ftgc_refuses_members("ftgc: Edges cannot take a range that yields copies" Copies)
ftgc_refuses_members("ftgc: Edges looks only into containers" PointerKey StructKey
                     DerivedKey OpaqueValue ThirdHalf ExtendedVector Unlisted OptionalUnlisted)

ftgc_mistakes_in(values)
ftgc_refuses(MASK_OVER_ADDRESS "ftgc: an Encoding's mask may use only the low 3 and the high 16")
ftgc_refuses(TAG_OUTSIDE_MASK "ftgc: an Encoding's tag and last_tag must lie under its mask")
ftgc_refuses(TAGS_OUT_OF_ORDER "ftgc: an Encoding's tag and last_tag must lie under its mask")
ftgc_refuses(NIL_IS_A_REFERENCE "ftgc: an Encoding's nil must be an immediate")
ftgc_refuses(TAGGED_REF_VISITED "A Ref or a raw pointer cannot be an edge")
ftgc_refuses(ENTRY_THAT_THROWS "ftgc: a Vector's entry needs a default constructor, and moves")
ftgc_refuses(ENTRY_ALIGNED_TOO_FAR "ftgc: a Vector's entry may be aligned to at most 16 bytes")
ftgc_refuses(ENTRY_WITHOUT_EDGES "ftgc: a Vector's entry must list its edges")
ftgc_refuses(TRAIT_OF_A_HANDLE "ftgc: scanned_without_pause takes an object's type")

ftgc_mistakes_in(weak_dicts)
ftgc_refuses(WEAK_KEY_IS_AN_EDGE "ftgc: to use an object as a WeakValueDict's key, make Key a Ref")
ftgc_refuses(WEAK_KEY_IS_CONST "ftgc: a WeakValueDict's key type cannot be const or a reference")
foreach(type IN ITEMS Handle Number Data Tagged)
  ftgc_refuses(CACHED_${type} "ftgc: a WeakValueDict's values are objects" -DCACHED=${type})
  ftgc_refuses(ANNOTATED_${type} "ftgc: a WeakKeyDict's keys are objects" -DANNOTATED=${type})
endforeach()
foreach(type IN ITEMS Handle Number Data)
  ftgc_refuses(NOTE_${type} "ftgc: a WeakKeyDict's values are objects" -DNOTE=${type})
endforeach()

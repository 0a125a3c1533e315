<!-- Puts the description of a class or a topic before its members, since it holds the rules. -->
<doxygenlayout version="1.0">
  <navindex>
    <tab type="mainpage" title="Overview"/>
    <tab type="modules" title="Topics" intro="Each topic has the rules that its names share."/>
    <tab type="classlist" title="Classes" intro="The public classes and structs."/>
    <tab type="filelist" title="Headers" intro="The public headers."/>
  </navindex>
  <class>
    <includes/>
    <detaileddescription title="Description"/>
    <memberdecl>
      <nestedclasses/>
      <publictypes/>
      <publicmethods/>
      <membergroups/>
      <publicstaticmethods/>
      <publicattributes/>
      <publicstaticattributes/>
      <protectedtypes/>
      <protectedmethods/>
      <friends/>
    </memberdecl>
    <memberdef>
      <typedefs/>
      <enums/>
      <constructors/>
      <functions/>
      <related/>
      <variables/>
    </memberdef>
  </class>
  <group>
    <detaileddescription title="Description"/>
    <memberdecl>
      <nestedgroups title="Topics"/>
      <classes/>
      <typedefs/>
      <enums/>
      <functions/>
      <variables/>
      <defines/>
    </memberdecl>
    <memberdef>
      <typedefs/>
      <enums/>
      <functions/>
      <variables/>
      <defines/>
    </memberdef>
  </group>
</doxygenlayout>

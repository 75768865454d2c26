<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="relay" guid="relay" numberOfEventIndicators="1">
  <ModelExchange modelIdentifier="relay">
    <SourceFiles><File name="relay.c"/></SourceFiles>
  </ModelExchange>
  <ModelVariables>
    <ScalarVariable name="u" valueReference="0" causality="input"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="df" valueReference="1" causality="output"><Real/></ScalarVariable>
    <ScalarVariable name="der(df)" valueReference="2"><Real derivative="2"/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs><Unknown index="2"/></Outputs>
    <Derivatives><Unknown index="3"/></Derivatives>
  </ModelStructure>
</fmiModelDescription>
